package call_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// alerts describes the handset's list, as "bob on-network off-network; ...".
func (r *radio) alerts() string {
	var all []string
	for _, a := range r.status().Alerts {
		name, _, _ := strings.Cut(strings.TrimPrefix(a.User, "sip:"), "@")
		all = append(all, strings.TrimSpace(name+" "+strings.Trim(fmt.Sprint(a.Modes), "[]")))
	}
	return strings.Join(all, "; ")
}

func (r *radio) count(words string) int {
	return len(slices.DeleteFunc(slices.Clone(r.events), func(e call.Event) bool { return e.Frame != nil || !strings.Contains(e.Text, words) }))
}

// tell sends a MESSAGE about the group, and lets it arrive.
func (f *foreign) tell(info mcxml.Info, more ...sipmsg.Part) {
	info.RequestURI = id("alice")
	if info.AlertReceived == nil && info.EmergencyReceived == nil {
		info.CallingGroup = north
	}
	f.within(nil, "MESSAGE", append([]sipmsg.Part{infoPart(info)}, more...)...)
	f.w.Run(10 * ms)
}

func receipt(up bool) mcxml.Info { return mcxml.Info{Alert: &up, AlertReceived: new(true)} }

func TestAlertMessage_12_1_1_1(t *testing.T) {
	for _, where := range []mcxml.Location{{Known: true, Latitude: 52, Longitude: -21.5}, {}} {
		w, alice, f := onlineWithForeign(t)
		if where.Known {
			alice.do("location 52,-21.5")
		}
		alice.then("alert")
		m := f.last("MESSAGE")
		info, _ := mcxml.ParseInfo(m.Part(mcxml.InfoType))
		got, err := mcxml.ParseLocation(m.Part(mcxml.LocationType))
		if info.RequestURI != north || info.ClientID == "" || !*info.Alert || got != where || err != nil ||
			m.Get("P-Preferred-Service") == "" || !strings.Contains(m.List("Accept-Contact"), "icsi-ref") {
			w.fail("the MESSAGE is %+v, at %+v, %v", m, got, err)
		}
		w.Run(20 * sec)
		equal(w, "alerts", alice.alerts(), "alice on-network")
		alice.sentCount(wire.GroupEmergencyAlert, 0)
	}
}

func TestOnlyTheReceiptSettlesACancel_12_1_1_2(t *testing.T) {
	w, alice, f := onlineWithForeign(t)
	alice.then("alert", "cancel alert")
	alice.is("E2")
	f.tell(receipt(true))
	alice.said(call.EventRefused, "keeps the alert")
	alice.then("cancel alert")
	another := receipt(false)
	another.ClientID = "urn:uuid:another"
	f.tell(another)
	w.Run(5 * sec)
	alice.said(call.EventRefused, "no receipt")
	alice.is("E2")
	f.tell(receipt(false))
	alice.is("E1")
	alice.sentCount(wire.GroupEmergencyAlertCancel, 0)
}

func TestAnAlertThatTheServerFailsGoesOutOffNetwork(t *testing.T) {
	for cause, status := range map[string]int{"forbidden": 403, "did not answer": 0, "": 100} {
		w, alice, f := onlineWithForeign(t)
		bob := w.add("bob")
		f.answer = func(m, r *sipmsg.Message) bool {
			if m.Method == "MESSAGE" {
				r.Status = status
			}
			return r.Status != 0
		}
		alice.do("alert")
		w.Run(2100 * ms)
		equal(w, "bob's alerts", bob.alerts(), "alice off-network")
		equal(w, "the mode", alice.said(call.EventNotice, "goes out off-network").Mode, call.OffNetwork)
		if w.Run(3 * sec); cause != "" {
			alice.said(call.EventRefused, cause)
		}
		alice.then("cancel alert")
		equal(w, "alerts", alice.alerts()+bob.alerts(), "")
	}
}

func TestAnAlertHeardBothWaysIsOne(t *testing.T) {
	w, alice, bob := labTeam(t)
	alice.then("location 48.123456,11.654321", "alert")
	alice.NoCoverage = true
	w.Run(20 * sec)
	equal(w, "bob's alerts", bob.alerts(), "alice on-network off-network")
	equal(w, "alarms and moves", bob.count("EMERGENCY ALERT")+bob.count("is now at"), 1)
	alice.then("cancel alert")
	equal(w, "alerts", alice.alerts()+bob.alerts(), "")
	alice.NoCoverage = false
	w.Run(10 * sec)
	carol := w.add("carol")
	carol.then("online")
	equal(w, "alerts once the server knows", alice.alerts()+bob.alerts()+carol.alerts(), "")
}

func TestAnAlertReachesAMemberInAShortGap(t *testing.T) {
	w, alice, bob := labTeam(t)
	w.drop(bob, "MESSAGE")
	alice.then("alert")
	w.Run(10 * sec)
	w.Blocks = nil
	w.Run(5 * sec)
	equal(w, "bob's alerts", bob.alerts(), "alice on-network")
}

func TestQuitLeavesTheAlertAndARestartFindsIt(t *testing.T) {
	w, alice, bob := labTeam(t)
	alice.then("alert", "quit")
	alice.sentCount(wire.GroupEmergencyAlert, 0)
	again := w.add("alice")
	again.then("online")
	again.is("E2")
	again.then("cancel alert")
	equal(w, "alerts", again.alerts()+bob.alerts(), "")
}

func TestReceivingAlerts_12_1_1_3(t *testing.T) {
	w, alice, f := onlineWithForeign(t)
	where := sipmsg.Part{Type: mcxml.LocationType, Data: mcxml.Location{Known: true, Latitude: -33.5, Longitude: 151}.Marshal()}
	f.tell(mcxml.Info{Alert: new(true), CallingUser: id("bob"), Organization: "Station 4", Alias: id("chief")}, where)
	equal(w, "cue", alice.said(call.EventNotice, "from bob as sip:chief@example.org of Station 4 at -33.5, 151, through the server").Cue, call.CueEmergency)
	f.tell(mcxml.Info{Alert: new(true), CallingUser: id("carol")}, sipmsg.Part{Type: mcxml.LocationType, Data: []byte("<")})
	f.tell(mcxml.Info{CallingUser: id("dan")}, sipmsg.Part{Type: mcxml.LocationType, Data: []byte(
		`<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Request RequestId="1"/></location-info>`)})
	f.tell(mcxml.Info{Alert: new(false), Emergency: new(true), CallingUser: id("bob")})
	w.Run(60 * sec)
	equal(w, "alerts", alice.alerts(), "bob on-network; carol on-network")
	equal(w, "the group", alice.status().GroupState, call.TypeEmergency)
	alice.then("alert")
	f.tell(mcxml.Info{Alert: new(false), CallingUser: id("carol"), OriginatedBy: id("bob")})
	f.tell(mcxml.Info{Alert: new(false), CallingUser: id("carol"), OriginatedBy: id("alice"), Emergency: new(false)})
	equal(w, "alerts", alice.alerts(), "carol on-network")
	equal(w, "the group", alice.status().GroupState, call.TypeBasic)
	alice.then("offline")
	w.Run(30 * sec)
	alice.said(call.EventNotice, "carol's alert is no longer heard")
}

func TestAnAlertComesWithAnEmergencyInvite(t *testing.T) {
	w, alice, f := onlineWithForeign(t)
	f.within(nil, "INVITE", f.sdp(), infoPart(mcxml.Info{CallingGroup: north, CallingUser: id("bob"), Emergency: new(true), Alert: new(true)}))
	w.Run(100 * ms)
	alice.is("S3", "T1")
	equal(w, "alerts", alice.alerts(), "bob on-network")
	f.within(nil, "INVITE", f.sdp(), infoPart(mcxml.Info{CallingGroup: north, CallingUser: id("bob"), Emergency: new(false), Alert: new(false)}))
	w.Run(100 * ms)
	equal(w, "alerts after a basic call that names none", alice.alerts(), "bob on-network")
}

func TestAGroupsEmergencyLapsesWithNoCall(t *testing.T) {
	w, alice, bob := labTeam(t)
	alice.then("call emergency", "leave")
	bob.then("leave")
	w.Run(250 * sec)
	equal(w, "the group", bob.status().GroupState, call.TypeEmergency)
	bob.then("cancel emergency")
	bob.said(call.EventRefused, "cancel_emergency")
	w.Run(6 * sec)
	equal(w, "the group", bob.status().GroupState, call.TypeBasic)
}

func TestConferenceDocuments_RFC4575(t *testing.T) {
	w, alice, f := onlineWithForeign(t)
	alice.then("call")
	subscribe := f.last("SUBSCRIBE")
	equal(w, "the subscription", subscribe.URI+" "+subscribe.Get("Event"), identity+" conference")
	notify := func(version uint32, partial bool, users ...mcxml.Participant) (names []string) {
		f.within(subscribe, "NOTIFY", sipmsg.Part{Type: mcxml.ConferenceType, Data: mcxml.Conference{Version: version, Partial: partial, Users: users}.Marshal()})
		w.Run(10 * ms)
		for _, p := range alice.status().Participants {
			names = append(names, p.User)
		}
		return names
	}
	info := func(user string) {
		f.within(f.last("INVITE"), "INFO", infoPart(mcxml.Info{RequestType: "participant-joined", CallingUser: user}))
		w.Run(10 * ms)
	}
	a, b, c := mcxml.Participant{ID: "a"}, mcxml.Participant{ID: "b"}, mcxml.Participant{ID: "c"}
	equalAll(w, "the whole list", notify(1, false, a), "a")
	equalAll(w, "a change", notify(2, true, b), "a", "b")
	info("b")
	info("c")
	equalAll(w, "told both ways", notify(3, true, c), "a", "b", "c")
	equal(w, "joiners", alice.count("joined the call"), 2)
	equalAll(w, "an old list", notify(1, false, a), "a", "b", "c")
	before := len(f.all("SUBSCRIBE"))
	equalAll(w, "after a gap", notify(5, true, mcxml.Participant{ID: "a", Gone: true}), "b", "c")
	equal(w, "refreshes", len(f.all("SUBSCRIBE"))-before, 1)
	equalAll(w, "a new list", notify(6, false, c), "c")
	equal(w, "leavers", alice.count("left the call"), 2)
	alice.then("leave")
	equal(w, "the last Expires", f.last("SUBSCRIBE").Get("Expires"), "0")
}

func TestARefusedConferenceSubscriptionIsHarmless(t *testing.T) {
	w, alice, f := onlineWithForeign(t)
	f.answer = func(m, r *sipmsg.Message) bool {
		if m.Get("Event") == "conference" {
			r.Status = 489
		}
		return true
	}
	alice.then("call")
	w.Run(60 * sec)
	alice.is("S3")
	equal(w, "notices", alice.count("does not list who is in the call"), 1)
}

func TestASecondClientLeavesTheFirstAlone(t *testing.T) {
	w, alice, bob := labTeam(t)
	bob.then("call")
	second := w.add("alice", func(p *profile.Profile) { p.Server.ClientID = "urn:uuid:6f1c2a3e-0b7d-4c59-9e21-5a8d3f40c7b6" })
	second.then("online", "quit")
	bob.then("upgrade peril", "alert")
	alice.is("S3", "T3")
	equal(w, "alice's alerts", alice.alerts(), "bob on-network")
	equal(w, "participants", len(bob.status().Participants), 2)
}

func TestALateAnswerToAProbeDoesNotChangeTheCall(t *testing.T) {
	for _, raised := range []bool{true, false} {
		w, alice, f := onlineWithForeign(t)
		alice.do("probe")
		w.Run(10 * ms)
		probe := f.last("SUBSCRIBE")
		f.within(nil, "INVITE", f.sdp(), infoPart(mcxml.Info{CallingGroup: north, CallingUser: id("bob"), Emergency: &raised}))
		w.Run(100 * ms)
		list := mcxml.Conference{Version: 1, Users: []mcxml.Participant{{ID: id("bob")}}}
		f.within(probe, "NOTIFY", infoPart(mcxml.Info{Emergency: new(!raised)}), sipmsg.Part{Type: mcxml.ConferenceType, Data: list.Marshal()})
		w.Run(100 * ms)
		alice.said(call.EventNotice, "the server has a call")
		s, want := alice.status(), map[bool]string{true: call.TypeEmergency, false: call.TypeBasic}[raised]
		equal(w, "the call and the group", [2]string{s.CallType, s.GroupState}, [2]string{want, want})
	}
}

func TestAMessageFromBeforeWeJoinedDoesNotLowerTheCall(t *testing.T) {
	for _, old := range []mcxml.Info{{Emergency: new(false)}, {Emergency: new(false), Peril: new(true)}, {Peril: new(true)}} {
		w, alice, f := onlineWithForeign(t)
		w.Run(time.Minute)
		alice.then("call emergency")
		f.tell(old)
		equal(w, "the call's type", alice.status().CallType, call.TypeEmergency)
		w.Run(32 * sec)
		f.tell(mcxml.Info{Emergency: new(false)})
		equal(w, "the call's type, later", alice.status().CallType, call.TypeBasic)
	}
}

func TestADismissalWhoseReceiptIsLostStillEndsTheAlert(t *testing.T) {
	w := labWorld(t, 1)
	alice, bob := w.add("alice", mayCancel), w.add("bob")
	alice.then("online")
	bob.then("online", "alert")
	equal(w, "alerts before", len(alice.status().Alerts), 1)
	w.Blocks = func(_, to *air.Node, _ call.Packet) bool { return to == alice.Node }
	alice.do("dismiss bob")
	w.Run(5 * sec)
	w.Blocks = nil
	alice.said(call.EventRefused, "may still stand")
	w.Run(10 * sec)
	equal(w, "alerts after", len(alice.status().Alerts)+len(bob.status().Alerts), 0)
}
