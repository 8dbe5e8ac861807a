package mcxml

import (
	"cmp"
	"fmt"
	"strconv"
)

// Conference is a conference-info body (RFC 4575): who is in a group's call.
type Conference struct {
	Entity string
	// Version is 0 where the document has none.
	Version uint32
	// Partial is true if Users has only those who changed.
	Partial bool
	// Deleted is true once the call is over.
	Deleted bool
	Users   []Participant
}

// Participant is a user of a conference.
type Participant struct {
	// ID is the MCPTT ID, and Alias the functional alias.
	ID, Alias string
	// Gone is true of a user who has left, or is still being called.
	Gone bool
}

// Marshal writes the document.
func (c Conference) Marshal() []byte {
	users := element("users", "state", stateOf(c.Partial, false))
	for _, u := range c.Users {
		user := element("user", "entity", u.ID, "state", stateOf(false, u.Gone && c.Partial))
		status := "connected"
		if u.Gone {
			status = "disconnected"
		}
		users.add(user.add(element("endpoint", "entity", u.ID).add(
			element("status").holding(status), element("functional-alias", "xmlns", participantNS).holding(u.Alias))))
	}
	return element("conference-info", "xmlns", conferenceNS, "entity", c.Entity, "state", stateOf(c.Partial, c.Deleted),
		"version", strconv.FormatUint(uint64(c.Version), 10)).add(users).marshal()
}

func stateOf(partial, deleted bool) string {
	switch {
	case deleted:
		return "deleted"
	case partial:
		return "partial"
	}
	return "full"
}

// ParseConference reads a document. Users without an ID are dropped.
func ParseConference(b []byte) (Conference, error) {
	root, err := parse(b, conferenceNS, "conference-info")
	if err != nil {
		return Conference{}, err
	}
	version, err := strconv.ParseUint(cmp.Or(root.attr("version"), "0"), 10, 32)
	if err != nil {
		return Conference{}, fmt.Errorf("conference-info XML: version is %+.20q, not a number of 32 bits", root.attr("version"))
	}
	// By the RFC, users without a state is the whole list even in a partial
	// document. Servers that leave it out mean the change alone.
	users := root.child(conferenceNS, "users")
	c := Conference{
		Entity: root.attr("entity"), Version: uint32(version), Deleted: root.attr("state") == "deleted",
		Partial: root.attr("state") == "partial" && (users == nil || users.attr("state") != "full"),
	}
	for _, u := range users.all(conferenceNS, "user") {
		if u.attr("entity") != "" {
			c.Users = append(c.Users, participant(u))
		}
	}
	return c, nil
}

// participant takes a user to be in the call while any endpoint is.
func participant(user *node) Participant {
	endpoints := user.all(conferenceNS, "endpoint")
	p, present := Participant{ID: user.attr("entity")}, endpoints == nil
	for _, e := range endpoints {
		p.Alias = cmp.Or(p.Alias, e.child(participantNS, "functional-alias").value())
		switch e.child(conferenceNS, "status").value() {
		case "", "connected", "on-hold", "muted-via-focus":
			present = present || e.attr("state") != "deleted"
		}
	}
	p.Gone = !present || user.attr("state") == "deleted"
	return p
}
