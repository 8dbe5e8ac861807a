package mcxml

import (
	"cmp"
	"strings"
)

// Entry is a group or functional alias. Status is empty in a PUBLISH.
type Entry struct{ ID, Status string }

// Tuple is one client's groups and aliases.
type Tuple struct {
	ID              string
	Groups, Aliases []Entry
}

// Presence is a pidf body for affiliation (9.3) or functional aliases (9A).
type Presence struct {
	Entity, PID string
	// ForAlias is set by p-id-fa or any other element of the alias namespace.
	ForAlias bool
	Tuples   []Tuple
}

// Marshal writes the document without prefixes, which some servers cannot read.
func (p Presence) Marshal() []byte {
	root := element("presence", "xmlns", pidfNS, "entity", p.Entity)
	for _, t := range p.Tuples {
		status := element("status")
		for _, e := range t.Groups {
			status.add(element("affiliation", "xmlns", affiliationNS, "group", e.ID, "status", e.Status))
		}
		for _, e := range t.Aliases {
			status.add(element("functionalAlias", "xmlns", aliasNS, "functionalAliasID", e.ID, "status", e.Status))
		}
		root.add(element("tuple", "id", t.ID).add(status))
	}
	if !p.ForAlias {
		return root.add(element("p-id", "xmlns", affiliationNS).holding(p.PID)).marshal()
	}
	// Even empty, it tells "no aliases" from "no groups".
	id := element("p-id-fa", "xmlns", aliasNS)
	return root.add(cmp.Or(id.holding(p.PID), id)).marshal()
}

// ParsePresence reads a document. Entries without an ID are dropped.
func ParsePresence(b []byte) (Presence, error) {
	root, err := parse(b, pidfNS, "presence")
	if err != nil {
		return Presence{}, err
	}
	p := Presence{
		Entity:   root.attr("entity"),
		PID:      cmp.Or(root.child(aliasNS, "p-id-fa").value(), root.child(affiliationNS, "p-id").value()),
		ForAlias: root.uses(aliasNS),
	}
	for _, t := range root.all(pidfNS, "tuple") {
		status := t.child(pidfNS, "status")
		p.Tuples = append(p.Tuples, Tuple{
			ID:      t.attr("id"),
			Groups:  entries(status.all(affiliationNS, "affiliation"), "group"),
			Aliases: entries(status.all(aliasNS, "functionalAlias"), "functionalAliasID"),
		})
	}
	return p, nil
}

func entries(nodes []*node, key string) []Entry {
	var list []Entry
	for _, n := range nodes {
		if id := n.attr(key); id != "" {
			list = append(list, Entry{id, n.attr("status")})
		}
	}
	return list
}

// Filter is a SUBSCRIBE's body that asks for one client's tuple only (RFC 4661).
func Filter(clientID string, forAlias bool) []byte {
	prefix, space := "mcpttPI10", affiliationNS
	if forAlias {
		prefix, space = "mcpttPIFA10", aliasNS
	}
	// An XPath literal has no escapes, so a quote takes the form it has in a URI.
	path := `//pidf:presence/pidf:tuple[@id="` + strings.ReplaceAll(clientID, `"`, "%22") + `"]`
	return element("filter-set", "xmlns", filterNS).add(
		element("ns-bindings").add(
			element("ns-binding", "prefix", "pidf", "urn", pidfNS),
			element("ns-binding", "prefix", prefix, "urn", space)),
		element("filter", "id", "client").add(element("what").add(element("include").holding(path))),
	).marshal()
}
