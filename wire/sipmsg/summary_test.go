package sipmsg_test

import (
	"testing"

	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

func TestSummariesOfTheServices(t *testing.T) {
	info := func(i mcxml.Info) sipmsg.Part { return sipmsg.Part{Type: mcxml.InfoType, Data: i.Marshal()} }
	users := func(partial bool, all ...mcxml.Participant) []sipmsg.Part {
		return []sipmsg.Part{{Type: mcxml.ConferenceType, Data: mcxml.Conference{Partial: partial, Users: all}.Marshal()}}
	}
	here := sipmsg.Part{Type: mcxml.LocationType, Data: mcxml.Location{Known: true, Latitude: 52, Longitude: 21}.Marshal()}
	for _, c := range []struct {
		method string
		parts  []sipmsg.Part
		want   string
	}{
		{"INVITE", []sipmsg.Part{info(mcxml.Info{SessionType: "private"}), {Type: mcxml.ResourceListType, Data: mcxml.ResourceList("sip:b@x")}}, "to sip:s@x, private call, for sip:b@x"},
		{"INVITE", []sipmsg.Part{info(mcxml.Info{SessionType: "private", RequestURI: "sip:b@x", CallingUser: "sip:a@x"})}, "to sip:s@x, private call, by sip:a@x"},
		{"INVITE", []sipmsg.Part{info(mcxml.Info{SessionType: "chat", RequestURI: "sip:g@x"})}, "to sip:s@x, chat, group sip:g@x"},
		{"MESSAGE", []sipmsg.Part{info(mcxml.Info{RequestURI: "sip:g@x", Alert: new(true)}), here}, "group sip:g@x, alert, at 52 21"},
		{"MESSAGE", []sipmsg.Part{info(mcxml.Info{RequestURI: "sip:g@x", Alert: new(false), OriginatedBy: "sip:a@x"})}, "group sip:g@x, no alert, raised by sip:a@x"},
		{"MESSAGE", []sipmsg.Part{info(mcxml.Info{RequestURI: "sip:a@x", Alert: new(true), AlertReceived: new(true)})}, "receipt, alert"},
		{"PUBLISH", []sipmsg.Part{info(mcxml.Info{AccessToken: "secret"})}, "access token"},
		{"NOTIFY", users(false, mcxml.Participant{ID: "sip:a@x"}, mcxml.Participant{ID: "sip:b@x"}), "2 in the call"},
		{"NOTIFY", users(true, mcxml.Participant{ID: "sip:a@x", Gone: true}), "sip:a@x left"},
	} {
		m := sipmsg.Message{Method: c.method, URI: "sip:s@x"}
		m.Set("CSeq", "1 "+c.method)
		m.SetParts(c.parts...)
		expect(t, m.Summary(), c.want)
	}
}
