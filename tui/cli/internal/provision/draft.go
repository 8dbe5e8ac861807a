package provision

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"talkaround/profile"
	"talkaround/wire"
)

// draft is the profile being made.
type draft struct {
	user, allow, private, server, keys, timers, counters *table
	groups, contacts                                     []*table
	warnings                                             []string
}

func newDraft() *draft {
	return &draft{
		user: &table{name: "user"}, allow: &table{name: "user.allow"}, private: &table{name: "private"},
		server: &table{name: "server"}, keys: &table{name: "keys"}, timers: &table{name: "timers"}, counters: &table{name: "counters"},
	}
}

type table struct {
	name     string
	settings []setting
	// For a group or a contact:
	id       string
	listedAt *element // in the user profile; may be nil
	hasOwn   bool     // a document of its own
}

type setting struct {
	key, value string   // in TOML
	from       *element // nil if no document gave it
	comment    string   // what was assumed, or what to fill in
	blank      bool     // the user must fill it in, and value is an example
}

func (t *table) find(key string) (setting, bool) {
	i := slices.IndexFunc(t.settings, func(s setting) bool { return s.key == key })
	if i < 0 {
		return setting{}, false
	}
	return t.settings[i], true
}

// text returns the value of a key that holds text, or "".
func (t *table) text(key string) string {
	s, _ := t.find(key)
	text, _ := strconv.Unquote(s.value)
	return text
}

// fallBack adds a setting unless its key has one.
func (t *table) fallBack(s setting) {
	if _, ok := t.find(s.key); !ok {
		t.settings = append(t.settings, s)
	}
}

func (t *table) fillIn(key, example, what string) {
	t.fallBack(setting{key: key, value: example, comment: what, blank: true})
}

func (t *table) header() string {
	switch t.name {
	case "group", "contact":
		return "[[" + t.name + "]]"
	case "keys": // without its folder, the table would be a mistake
		return `#[keys]                         # remove the "#" here too`
	}
	return "[" + t.name + "]"
}

func (d *draft) warn(at *element, format string, args ...any) {
	warning := wire.Printable(at.String() + ": " + fmt.Sprintf(format, args...))
	if !slices.Contains(d.warnings, warning) {
		d.warnings = append(d.warnings, warning)
	}
}

// take sets key from the elements at path.
func (d *draft) take(t *table, key string, from *element, path string, convert conversion) {
	for _, e := range from.all(path) {
		if value, err := convert(e.Text); err != nil {
			d.reject(t, key, e, err)
		} else {
			d.set(t, key, value, e, "")
		}
	}
}

// set keeps the first good value of a key, and warns of any other.
func (d *draft) set(t *table, key, value string, from *element, note string) {
	first, taken := t.find(key)
	if err := vet(t, key, value); err != nil {
		d.reject(t, key, from, err)
	} else if !taken {
		t.settings = append(t.settings, setting{key: key, value: value, from: from, comment: note})
	} else if first.value != value {
		d.warn(from, "conflict: gives %s.%s = %s, but %s is kept, from %s", t.name, key, clip(value), clip(first.value), first.from)
	}
}

func (d *draft) reject(t *table, key string, from *element, why error) {
	d.warn(from, "not used for %s.%s: %v", t.name, key, why)
}

// vet has the profile's own parser judge a value, in the smallest profile that can hold it.
func vet(t *table, key, value string) error {
	tables := []*table{{name: t.name, settings: []setting{{key: key, value: value}}}}
	for _, needed := range []string{"user", "group"} {
		if t.name != needed {
			tables = append(tables, &table{name: needed})
		}
	}
	var text strings.Builder
	for _, t := range tables {
		switch t.name {
		case "group":
			t.fallBack(setting{key: "address", value: `"239.255.0.1"`})
			fallthrough
		case "user", "contact":
			t.fallBack(setting{key: "id", value: `"x"`})
		}
		t.print(&text)
	}
	_, err := profile.Parse("", []byte(text.String()))
	if bad, ok := errors.AsType[*profile.Error](err); ok {
		return errors.New(bad.Problem)
	}
	return err
}

// member returns the group or contact with an ID, adding it to the list if it
// is new. It is nil for an ID that a profile cannot hold.
func (d *draft) member(list *[]*table, name, id string, from *element) *table {
	t := &table{name: name, id: withScheme(id)}
	if i := slices.IndexFunc(*list, func(o *table) bool { return o.id == t.id }); i >= 0 {
		return (*list)[i]
	}
	if err := profile.CheckID(t.id); err != nil {
		d.warn(from, "the %s is left out, because its ID %v", name, err)
		return nil
	}
	note := ""
	if t.id != id {
		note = `"sip:" added`
	}
	d.set(t, "id", strconv.Quote(t.id), from, note)
	*list = append(*list, t)
	return t
}

// label names a group or a contact after the display name below e, if it has no name yet.
func (t *table) label(e *element) {
	for _, shown := range e.all("display-name") {
		if name := oneWord(shown.Text); name != "" {
			t.fallBack(setting{key: "name", value: strconv.Quote(name), from: shown, comment: "as one word"})
		}
	}
}

// nameApart gives each of the list a name that no other has.
func nameApart(list []*table) {
	taken := map[string]bool{}
	for _, t := range list {
		user, _, _ := strings.Cut(t.id, "@")
		wanted := cmp.Or(t.text("name"), oneWord(user[strings.Index(user, ":")+1:]), t.name)
		name := wanted
		for n := 2; taken[name]; n++ {
			name = fmt.Sprintf("%s-%d", wanted, n)
		}
		taken[name] = true
		old, _ := t.find("name")
		named := setting{key: "name", value: strconv.Quote(name), from: old.from, comment: cmp.Or(old.comment, "made from the ID")}
		if name != wanted {
			named.comment += "; numbered, since another has that name"
		}
		t.settings = slices.Insert(slices.DeleteFunc(t.settings, func(s setting) bool { return s.key == "name" }), 1, named)
	}
}

// finish adds what no document gave.
func (d *draft) finish() {
	nameApart(d.groups)
	nameApart(d.contacts)
	d.finishGroups()
	d.user.fillIn("id", `"sip:alice@example.org"`, "required: no document names the user")
	if d.server.text("uri") != "" {
		d.server.fillIn("address", `"192.0.2.1:5060"`, "only for calls through the server: its SIP address, and a password if it asks for one")
	}
}
