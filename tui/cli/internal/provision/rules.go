package provision

import (
	"slices"
	"strconv"
	"strings"
)

// rules are the actions of a rule set (RFC 4745) that apply to our user.
type rules struct {
	owner   *element
	actions []*element
}

// rulesOf takes whether the user is on the group's list of members.
func (d *draft) rulesOf(owner *element, listed bool) rules {
	r := rules{owner: owner}
	for _, rule := range owner.all("ruleset/rule") {
		applies := true
		for _, conditions := range rule.all("conditions") {
			for _, c := range conditions.children {
				c.used = true
				applies = applies && (c.is("is-list-member") && listed || c.is("identity") && names(c, d.user.text("id")))
			}
		}
		if applies {
			r.actions = append(r.actions, rule.all("actions")...)
		} else {
			d.warn(rule, "not used: the user is not known to meet its conditions")
		}
	}
	return r
}

// names reports whether an identity condition covers the user.
func names(identity *element, user string) bool {
	_, domain, _ := strings.Cut(user, "@")
	covers := func(e *element) bool {
		return user != "" && withScheme(e.attr("id")) == user || domain != "" && strings.EqualFold(e.attr("domain"), domain)
	}
	return slices.ContainsFunc(identity.all("one"), covers) || slices.ContainsFunc(identity.all("many"), func(many *element) bool {
		return (many.attr("domain") == "" || covers(many)) && !slices.ContainsFunc(many.all("except"), covers)
	})
}

// right returns whether any rule grants it, and the element that says so. That
// is nil if the right is absent.
func (d *draft) right(r rules, name string) (granted bool, at *element) {
	for _, actions := range r.actions {
		for _, e := range actions.all(name) {
			if value := d.flag(e, false); !granted {
				granted, at = value, e
			}
		}
	}
	return granted, at
}

// takeRight sets key from a right. An absent one is denied.
func (d *draft) takeRight(t *table, key string, r rules, name string) {
	if granted, at := d.right(r, name); at != nil {
		d.set(t, key, strconv.FormatBool(granted), at, "")
	} else {
		d.set(t, key, "false", r.owner, "no rule gives the user "+name+", so it is taken as false")
	}
}

// flag reads a boolean that cannot simply be left out of the profile.
func (d *draft) flag(e *element, otherwise bool) bool {
	value, err := parseBool(e.Text)
	if err != nil {
		d.warn(e, "%v; taken as %t", err, otherwise)
		return otherwise
	}
	return value
}

// protection returns whether the setting at path asks for protection, as it does
// when absent, and the element that says so or lacks it.
func (d *draft) protection(from *element, path string) (bool, *element) {
	at := from
	for _, at = range from.all(path) {
		if d.flag(at, true) {
			return true, at
		}
	}
	return at == from, at
}
