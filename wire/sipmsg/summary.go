package sipmsg

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"talkaround/wire"
	"talkaround/wire/mcxml"
)

// Summary gives the key facts in one printable line, without the message's name.
func (m *Message) Summary() string {
	var facts []string
	if _, method := m.CSeq(); m.Method == "" {
		facts = append(facts, "to "+method)
	} else if _, inDialog := Param(m.Get("To"), "tag"); inDialog && m.Method == "INVITE" {
		facts = append(facts, "within the call")
	} else if m.Method == "INVITE" {
		facts = append(facts, "to "+m.URI)
	}
	facts = slices.Concat(facts, m.infoFacts(), m.presenceFacts(), m.calleeFacts(), m.locationFacts(), m.conferenceFacts(), m.contents().unread)
	if facts == nil {
		facts = append(facts, "from "+URI(m.Get("From")))
	}
	if m.Get("Expires") == "0" {
		facts = append(facts, "expires now")
	}
	for _, w := range m.Warnings() {
		facts = append(facts, strings.Replace(fmt.Sprintf(`warning %d "%s"`, w.Code, w.Text), "warning 0 ", "warning ", 1))
	}
	return wire.Printable(strings.Join(facts, ", "))
}

func (m *Message) infoFacts() (facts []string) {
	body := m.Part(mcxml.InfoType)
	if body == nil {
		return nil
	}
	info, err := mcxml.ParseInfo(body)
	if err != nil {
		return []string{"unreadable MCPTT information"}
	}
	add := func(label, value string) {
		if value != "" {
			facts = append(facts, label+value)
		}
	}
	indicator := func(name string, value *bool) {
		if value != nil && *value {
			add("", name)
		} else if value != nil {
			add("no ", name)
		}
	}
	// Outside a call the request URI is the user's own ID.
	switch _, method := m.CSeq(); {
	case strings.EqualFold(info.SessionType, "private"):
		add("", "private call")
	case info.AlertReceived != nil || info.EmergencyReceived != nil:
		add("", "receipt")
	case method == "INVITE", method == "MESSAGE" && info.CallingUser == "", Token(m.Get("Event")) == "conference":
		info.CallingGroup = cmp.Or(info.CallingGroup, info.RequestURI)
	}
	if strings.EqualFold(info.SessionType, "chat") {
		add("", "chat")
	}
	add("group ", info.CallingGroup)
	add("by ", info.CallingUser)
	indicator("emergency", info.Emergency)
	indicator("imminent peril", info.Peril)
	indicator("alert", info.Alert)
	add("alias ", info.Alias)
	if m.Method == "MESSAGE" {
		add("raised by ", info.OriginatedBy)
	}
	if info.AccessToken != "" {
		add("", "access token")
	}
	return facts
}

func (m *Message) calleeFacts() []string {
	body := m.Part(mcxml.ResourceListType)
	if body == nil {
		return nil
	}
	switch callees, _ := mcxml.ParseResourceList(body); {
	case len(callees) == 1:
		return []string{"for " + callees[0]}
	case len(callees) > 1:
		return []string{fmt.Sprintf("for %d users", len(callees))}
	}
	return nil
}

func (m *Message) locationFacts() []string {
	body := m.Part(mcxml.LocationType)
	if body == nil {
		return nil
	}
	switch l, _ := mcxml.ParseLocation(body); {
	case l.Known:
		return []string{fmt.Sprintf("at %g %g", l.Latitude, l.Longitude)}
	case l.Request:
		return []string{"asks for the location"}
	}
	return nil
}

func (m *Message) conferenceFacts() (facts []string) {
	body, event := m.Part(mcxml.ConferenceType), Token(m.Get("Event")) == "conference"
	if body == nil && !event {
		return nil
	}
	c, err := mcxml.ParseConference(body)
	switch {
	case err != nil && event:
		facts = append(facts, "participants")
	case err != nil:
	case c.Deleted:
		facts = append(facts, "the call is over")
	case c.Partial && len(c.Users) == 1 && c.Users[0].Gone:
		facts = append(facts, c.Users[0].ID+" left")
	case c.Partial && len(c.Users) == 1:
		facts = append(facts, c.Users[0].ID+" joined")
	case c.Partial:
		facts = append(facts, fmt.Sprintf("%d changes of participants", len(c.Users)))
	default:
		facts = append(facts, fmt.Sprintf("%d in the call", len(slices.DeleteFunc(c.Users, func(u mcxml.Participant) bool { return u.Gone }))))
	}
	return facts
}

func (m *Message) presenceFacts() (facts []string) {
	const listed = 3
	body := m.Part(mcxml.PresenceType)
	if body == nil {
		return nil
	}
	p, err := mcxml.ParsePresence(body)
	if err != nil {
		return []string{"unreadable presence"}
	}
	for _, t := range p.Tuples {
		for _, e := range t.Groups {
			facts = append(facts, strings.TrimSpace("group "+e.ID+" "+e.Status))
		}
		for _, e := range t.Aliases {
			facts = append(facts, strings.TrimSpace("alias "+e.ID+" "+e.Status))
		}
	}
	switch {
	case len(facts) > listed:
		return append(facts[:listed], fmt.Sprintf("%d more", len(facts)-listed))
	case facts != nil:
		return facts
	case p.ForAlias:
		return []string{"no alias"}
	}
	return []string{"no group"}
}
