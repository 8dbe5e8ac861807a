package call_test

import (
	"slices"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
)

func TestAlert_12_2_3_1_to_6(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice", func(p *profile.Profile) {
		p.User.Organization, p.User.Location = "Station 4", profile.Location{Known: true, Latitude: 48.1, Longitude: 11.5}
	})
	b, c := w.add("bob"), w.add("carol")
	a.then("alert")
	a.is("E2", "S1")
	equal(w, "cue", b.said(call.EventNotice, "ALERT from alice of Station 4 at 48.1, 11.5").Cue, call.CueEmergency)
	ack := b.last(wire.GroupEmergencyAlertAck)
	equal(w, "ACK", ack.Originator+ack.Sender, id("alice")+id("bob"))
	equalAll(w, "acknowledged", a.status().Alerts[0].Acknowledged, id("bob"), id("carol"))
	equalAll(w, "acknowledged", c.status().Alerts[0].Acknowledged, id("carol"), id("bob"))

	a.do("location -33.9,151.2")
	w.Run(10 * sec)
	equalAll(w, "repeats", a.spacing("GROUP EMERGENCY ALERT"), 0, 5*sec, 10*sec)
	b.sentCount(wire.GroupEmergencyAlertAck, 1)
	listed := b.status().Alerts[0]
	equal(w, "location", listed.Location, "-33.9, 151.2")
	equal(w, "since", listed.Since.Sub(time.Unix(epoch, 0)), ms)
	equal(w, "TFE1", b.left(profile.TFE1), 29501*ms)

	b.do("cancel alert")
	b.said(call.EventRefused, "no alert")
	w.Duplicate = 1
	a.then("group fire-south", "cancel alert")
	w.Run(10 * sec)
	a.sentCount(wire.GroupEmergencyAlertCancel, 1)
	a.sentCount(wire.GroupEmergencyAlert, 3)
	b.sentCount(wire.GroupEmergencyAlertCancelAck, 1)
	a.said(call.EventNotice, "bob acknowledged our cancel")
	equal(w, "alerts", len(a.status().Alerts)+len(b.status().Alerts), 0)
}

func TestAlertOutOfRangeIsUnlistedThenAcknowledgedAgain_12_2_3_7(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice"), w.add("bob")
	a.then("alert")
	a.Side = 1
	w.Run(29500 * ms)
	equal(w, "alerts", len(b.status().Alerts), 1)
	w.Run(2 * ms)
	equal(w, "alerts", len(b.status().Alerts), 0)
	a.Side = 0
	w.Run(5 * sec)
	b.sentCount(wire.GroupEmergencyAlertAck, 2)
}

func TestAlertIsCancelledByOriginatorAndKeepsAnyLocation(t *testing.T) {
	for value, want := range map[string]string{"\x01\x02\xff": "0x0102ff", "Gate 3": "Gate 3", "<a><latitude>99": "<a><latitude>99"} {
		w := newWorld(t)
		b := w.add("bob")
		w.inject(wire.Message{Type: wire.GroupEmergencyAlert, Group: north, Originator: id("zed"), Location: value})
		equal(w, "location", b.status().Alerts[0].Location, want)
		w.inject(wire.Message{Type: wire.GroupEmergencyAlertCancel, Group: north, Originator: id("zed"), Sender: id("yan")})
		equal(w, "alerts", len(b.status().Alerts), 0)
	}
}

func TestAlertRights(t *testing.T) {
	for key, deny := range map[string]option{
		"user.allow.alert":        func(p *profile.Profile) { p.User.Allow.Alert = false },
		"allow_alert":             func(p *profile.Profile) { p.Groups[0].AllowAlert = false },
		"user.allow.cancel_alert": func(p *profile.Profile) { p.User.Allow.CancelAlert = false },
	} {
		a := newWorld(t).add("alice", deny)
		a.then("alert", "cancel alert")
		a.said(call.EventRefused, key)
		a.sentCount(wire.GroupEmergencyAlertCancel, 0)
	}
}

func TestAlertMakesOnlyNewCallsEmergencies(t *testing.T) {
	_, a, b := connected(t)
	a.then("alert")
	a.is("Q1")
	a.then("leave", "call")
	b.is("T1")
	a.then("private bob auto")
	b.is("Q2")

	_, a, b = pair(t, func(p *profile.Profile) { p.User.Allow.Emergency, p.User.Allow.PrivateEmergency = false, false })
	a.then("alert", "call", "private bob auto")
	b.is("T2", "Q1")
}

func TestWhereTheButtonsGo(t *testing.T) {
	w, a, b := pair(t)
	c := w.add("carol")
	target := func(r *radio, want call.Target) {
		t.Helper()
		equal(w, r.name+"'s target", r.status().Target, want)
	}
	b.then("press")
	a.then("private bob auto")
	target(a, call.TargetPrivate)
	target(b, call.TargetGroup) // bob is talking
	b.then("private alice")
	c.is(silent)
	b.then("call")
	target(b, call.TargetGroup)
	a.then("leave")
	a.is("S3", "P1")

	c.then("upgrade emergency")
	a.then("private bob auto")
	target(b, call.TargetGroup) // the group is in an emergency
	b.then("leave", "leave")
	b.is("S6", "P1")

	w, a, b = pair(t, ackRequired)
	c = w.add("carol")
	a.then("private bob")
	c.then("group fire-south", "call emergency")
	b.do("accept")
	b.is("T1", "P5")
	b.do("reject")
	b.is("T1", "P1")
}

func TestAnEmergencyCallToAUserWhoRingsUsIsAnEmergency(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.add("alice", contacts("alice", "bob")), w.add("bob", contacts("alice", "bob"))
	alice.then("private bob")
	bob.then("private alice emergency")
	alice.is("P4", "Q2")
	bob.is("P4", "Q2")
}

func TestLateCancelAckIsNoNewsOfTheNextAlert(t *testing.T) {
	w, a, b := pair(t)
	a.then("alert", "cancel alert", "alert")
	a.events = nil
	b.replay(wire.GroupEmergencyAlertCancelAck)
	equal(w, "notices", slices.ContainsFunc(a.events, func(e call.Event) bool { return e.Kind == call.EventNotice }), false)
}

func TestAlertOnAnyGroupMakesAPrivateCallAnEmergency(t *testing.T) {
	_, a, b := pair(t)
	a.then("alert", "group fire-south", "private bob auto")
	b.is("Q2")
}
