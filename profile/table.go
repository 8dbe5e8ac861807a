package profile

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"talkaround/profile/suggest"
)

// table reads one TOML table. Asking for a key makes it known, so the code
// that reads a key is its only declaration. A getter leaves its target alone
// unless the key is there and right.
type table struct {
	report *report
	at     *place
	values map[string]any
	known  []string
	needed []string
	subs   []*table
	broken bool // reported as not being a table, so nothing in it is missed
}

// placeOf returns where key stands, or where the table does if it lacks key.
func (t *table) placeOf(key string) *place { return t.at.key(key, t.at.line) }

func (t *table) fail(key, format string, args ...any) {
	p := t.placeOf(key)
	t.report.add(p.line, p.name, format, args...)
}

func (t *table) has(key string) bool { return t.values[key] != nil }

func (t *table) require(keys ...string) {
	t.needed = append(t.needed, slices.DeleteFunc(keys, func(key string) bool { return slices.Contains(t.needed, key) })...)
}

// get returns the value of key if it is a T, and says what is wanted if not.
func get[T any](t *table, key, want string) (T, bool) {
	t.known = append(t.known, key)
	v, ok := t.values[key].(T)
	if !ok && t.has(key) {
		t.fail(key, "must be %s, not %s", want, describe(t.values[key]))
	}
	return v, ok
}

func describe(value any) string {
	switch v := value.(type) {
	case string:
		return fmt.Sprintf("the quoted text %q", clip(v))
	case int64:
		return fmt.Sprintf("the number %d", v)
	case float64:
		return fmt.Sprintf("the decimal %v", v)
	case bool:
		return strconv.FormatBool(v)
	case time.Time:
		return "a date or time"
	case map[string]any:
		return "a table"
	}
	return "a list"
}

func (t *table) flag(key string, to *bool) {
	if v, ok := get[bool](t, key, "true or false"); ok {
		*to = v
	}
}

func (t *table) text(key string, to *string, check func(string) error) bool {
	v, ok := get[string](t, key, "text in quotes")
	if !ok {
		return false
	}
	if err := check(v); err != nil {
		t.fail(key, "%v", err)
		return false
	}
	*to = v
	return true
}

// choice returns the word that key holds, whatever its case, or else "".
func (t *table) choice(key string, words ...string) (word string) {
	t.text(key, &word, func(s string) error {
		if !slices.Contains(words, strings.ToLower(s)) {
			return fmt.Errorf(`%.20q is neither "%s"`, s, strings.Join(words, `" nor "`))
		}
		return nil
	})
	return strings.ToLower(word)
}

// list passes each text of a list to take.
func (t *table) list(key, want string, take func(string) error) {
	list, _ := get[[]any](t, key, want)
	for _, item := range list {
		if s, ok := item.(string); !ok {
			t.fail(key, "must be %s, but holds %s", want, describe(item))
		} else if err := take(s); err != nil {
			t.fail(key, "%v", err)
		}
	}
}

func number[N int | uint8 | uint16](t *table, key string, to *N, least, most N) bool {
	v, ok := get[int64](t, key, fmt.Sprintf("a whole number from %d to %d", least, most))
	if !ok {
		return false
	}
	if v < int64(least) || v > int64(most) {
		t.fail(key, "%d is out of range; use %d to %d", v, least, most)
		return false
	}
	*to = N(v)
	return true
}

// duration reads a value for timer, or for the group's key that stands for it.
func (t *table) duration(key string, to *time.Duration, timer Timer) bool {
	switch v := t.values[key].(type) {
	case int64, float64: // gets the same advice as a quoted number
		t.values[key] = fmt.Sprint(v)
	}
	text, ok := get[string](t, key, `a duration such as "40ms" or "30s"`)
	if !ok {
		return false
	}
	d, err := parseDuration(text, timer)
	if err != nil {
		t.fail(key, "%v", err)
		return false
	}
	*to = d
	return true
}

// section returns the table under key, which is empty if there is none.
func (t *table) section(key string) *table {
	at := t.placeOf(key)
	values, ok := get[map[string]any](t, key, "one table, written ["+at.name+"]")
	sub := t.open(at, values)
	sub.broken = !ok && t.has(key)
	return sub
}

// sections returns the tables of the array under key.
func (t *table) sections(key string) []*table {
	at := t.placeOf(key)
	if list, ok := t.values[key].([]any); ok { // written inline: key = [{...}]
		if tables, ok := allTables(list); ok {
			t.values[key] = tables
		}
	}
	list, _ := get[[]map[string]any](t, key, "written as [["+at.name+"]], in double brackets, once for each "+key)
	subs := make([]*table, len(list))
	for i, values := range list {
		if i >= len(at.items) {
			at.addItem(at.line)
		}
		subs[i] = t.open(at.items[i], values)
	}
	return subs
}

func allTables(list []any) ([]map[string]any, bool) {
	tables := make([]map[string]any, len(list))
	for i, item := range list {
		var ok bool
		if tables[i], ok = item.(map[string]any); !ok {
			return nil, false
		}
	}
	return tables, true
}

func (t *table) open(at *place, values map[string]any) *table {
	sub := &table{report: t.report, at: at, values: values}
	t.subs = append(t.subs, sub)
	return sub
}

// homes notes, for every known key, the tables that may hold it.
func (t *table) homes(found map[string][]string) map[string][]string {
	home := "above the first table"
	if t.at.name != "" {
		home = "in " + t.at.name
	}
	for _, key := range t.known {
		if !slices.Contains(found[key], home) {
			found[key] = append(found[key], home)
		}
	}
	for _, sub := range t.subs {
		sub.homes(found)
	}
	return found
}

// finish reports the keys that nobody asked for and the required ones that
// are missing, here and below. A misspelt key is one mistake, not two.
func (t *table) finish(homes map[string][]string) {
	misspelt := map[string]bool{}
	for _, key := range slices.Sorted(maps.Keys(t.values)) {
		if !slices.Contains(t.known, key) {
			misspelt[t.unknown(key, homes[key])] = true
		}
	}
	for _, key := range t.needed {
		if !t.has(key) && !misspelt[key] && !t.broken {
			t.fail(key, "missing; add %s", examples[t.placeOf(key).name])
		}
	}
	for _, sub := range t.subs {
		if sub.values == nil && misspelt[sub.at.name] {
			continue
		}
		sub.finish(homes)
	}
}

// unknown reports key, and returns the key that was probably meant.
func (t *table) unknown(key string, homes []string) string {
	near, ok := suggest.Nearest(key, t.known)
	switch {
	case ok && strings.EqualFold(key, near) && t.has(near):
		t.fail(key, "differs only in case from %q on line %d; remove one, and spell the other %[1]q", near, t.placeOf(near).line)
	case ok && strings.EqualFold(key, near):
		t.fail(key, "unknown key; upper and lower case differ (did you mean %q?)", near)
	case len(homes) > 0:
		t.fail(key, "unknown key here; it belongs %s", strings.Join(homes, " or "))
		return ""
	case ok:
		t.fail(key, "unknown key%s", suggest.Hint(key, t.known))
	default:
		t.fail(key, "unknown key; the keys here are %s", strings.Join(t.known, ", "))
	}
	return near
}
