package call_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
)

const (
	setup      = wire.PrivateCallSetupRequest
	accept     = wire.PrivateCallAccept
	acceptAck  = wire.PrivateCallAcceptAck
	reject     = wire.PrivateCallReject
	release    = wire.PrivateCallRelease
	releaseAck = wire.PrivateCallReleaseAck
	cancel     = wire.PrivateEmergencyCallCancel
	cancelAck  = wire.PrivateEmergencyCallCancelAck
)

var thrice = []time.Duration{0, 40 * ms, 80 * ms}

// contacts lists the handsets of a world, in the order of adding.
func contacts(names ...string) option {
	return func(p *profile.Profile) {
		for i, name := range names {
			p.Contacts = append(p.Contacts, profile.Contact{Name: name, ID: id(name), Address: netip.AddrFrom4([4]byte{127, 0, 0, byte(2 + i)})})
		}
	}
}

// pair makes alice and bob, who know each other, each with the options.
func pair(t *testing.T, options ...option) (*world, *radio, *radio) {
	w := newWorld(t)
	options = append(options, contacts("alice", "bob", "carol"))
	return w, w.add("alice", options...), w.add("bob", options...)
}

func connected(t *testing.T, options ...option) (*world, *radio, *radio) {
	w, a, b := pair(t, options...)
	a.then("private bob auto")
	a.is("P4", "Q1")
	b.is("P4", "Q1")
	a.sent, b.sent = nil, nil
	return w, a, b
}

// tell sends a hand-made private call message to a handset.
func (w *world) tell(r *radio, m wire.Message) {
	w.t.Helper()
	w.injectBytes(netip.AddrPortFrom(r.Address, wire.Port), w.encode(&m))
}

// request is zed's automatic call 7 to bob.
func request() wire.Message {
	return wire.Message{
		Type: setup, CallID: 7, CallType: wire.PrivateCall, Caller: id("zed"), Callee: id("bob"),
		SDP: groupSDP(netip.MustParseAddr("127.0.0.99"), 40000),
	}
}

func TestAutomaticCall_11_2_2_4_2_8_and_3_2_and_3_4(t *testing.T) {
	w, a, b := pair(t)
	a.do("private bob auto", "press")
	a.is("P2", "Q0")
	w.Run(ms)
	b.is("P5", "Q0")
	w.Run(100 * ms)
	a.is("P4", "Q1", talking)
	b.is("P4", "Q1", listening)
	equal(w, "talker", b.status().PrivateCalls[0].Talker, id("alice"))
	equal(w, "TFP5", a.left(profile.TFP5), 255*sec-99*ms)
	for _, m := range []wire.Message{a.last(setup), b.last(accept), a.last(acceptAck)} {
		equal(w, "roles", m.Caller+m.Callee, id("alice")+id("bob"))
		equal(w, "call", m.CallID, a.last(setup).CallID)
	}
	a.sentCount(setup, 1)
	equal(w, "signalling goes to", a.sent[0].To.String(), "127.0.0.3:8809")
	answer, _ := sdp.Parse(b.last(accept).SDP)
	equal(w, "voice goes to", a.lastPacket("RTP").To, netip.AddrPortFrom(b.Address, answer.AudioPort))
	equal(w, "answer's address", answer.Address, b.Address)
}

func TestUnansweredAutomaticCall_11_2_2_4_2_2_and_2_4_and_5_7(t *testing.T) {
	w, a, b := pair(t)
	b.Side = 1
	a.do("private bob auto")
	w.Run(119 * ms)
	a.is("P2")
	w.Run(ms)
	a.is("P1")
	equalAll(w, "requests", a.spacing(setup.String()), thrice...)
	equal(w, "target", a.status().Target, call.TargetGroup)
	old := a.last(setup).CallID
	b.Side = 0
	a.then("private bob auto")
	a.is("P4")
	equal(w, "same identifier", a.last(setup).CallID == old, false)
	a.then("leave")
	w.Run(sec)
	a.is("P0")
}

func TestManualCall_11_2_2_4_4_1_and_2_3_and_2_5_and_4_3_and_4_5(t *testing.T) {
	w, a, b := pair(t)
	a.then("private bob")
	equal(w, "mode", a.last(setup).Commencement, wire.Manual)
	equalAll(w, "requests", a.spacing(setup.String()), thrice...)
	b.sentCount(wire.PrivateCallRinging, 1)
	equal(w, "ringing", b.status().PrivateCalls[0].Ringing, true)
	equal(w, "peer ringing", a.status().PrivateCalls[0].PeerRinging, true)
	equal(w, "TFP9", a.left(profile.TFP9), 30*sec-380*ms)
	b.then("accept")
	a.is("P4", silent)
	b.is("P4", silent)
}

func TestManualCallEnds(t *testing.T) {
	for name, c := range map[string]struct {
		act    func(w *world, a, b *radio)
		reason wire.Reason
	}{
		"4.7 declined": {func(_ *world, _, b *radio) { b.then("reject") }, wire.ReasonReject},
		"4.7 by leave": {func(_ *world, _, b *radio) { b.then("leave") }, wire.ReasonReject},
		"4.2 TFP2":     {func(w *world, _, _ *radio) { w.Run(29600 * ms) }, wire.ReasonFailed},
	} {
		t.Run(name, func(t *testing.T) {
			w, a, b := pair(t)
			a.then("private bob manual")
			c.act(w, a, b)
			equal(w, "reason", b.last(reject).Reason, c.reason)
			b.is("P1")
			equal(w, "clause", a.said(call.EventState, "rejected the call").Clause, "24.379 11.2.2.4.2.7")
		})
	}
}

func TestLostRejectEndsAtTFP9_11_2_2_4_2_6(t *testing.T) {
	w, a, b := pair(t)
	w.drop(a, reject.String())
	a.then("private bob")
	b.do("reject")
	w.Run(29619 * ms)
	a.is("P2")
	w.Run(ms)
	a.is("P1")
}

func TestCancelBeforeTheAnswer_11_2_2_4_2_9_and_4_8(t *testing.T) {
	w, a, b := pair(t)
	a.then("private bob")
	a.do("leave")
	a.is("P3")
	w.Run(5 * ms)
	a.is("P1")
	b.is("P1")
	b.do("accept")
	b.said(call.EventRefused, "no call is ringing")
}

func TestAcceptIsRepeated_11_2_2_4_4_4_and_4_6(t *testing.T) {
	w, a, b := pair(t)
	w.drop(b, acceptAck.String())
	a.then("private bob auto")
	equalAll(w, "answers", b.spacing(accept.String()), thrice...)
	a.sentCount(acceptAck, 3)
	a.is("P4", "Q1")
	b.is("P1")
}

func TestVoiceStandsForALostAcceptAck(t *testing.T) {
	w, a, b := pair(t)
	w.drop(b, acceptAck.String())
	a.do("private bob auto emergency")
	a.then("press")
	b.is("P4", "Q2", listening)
	b.sentCount(accept, 1)
}

func TestHangingUp_11_2_2_4_5(t *testing.T) {
	for lost, want := range map[wire.Type]struct {
		releases, acks int
		peer           call.State
	}{0: {1, 1, "P1"}, releaseAck: {3, 3, "P1"}, release: {3, 0, "P4"}} {
		w, a, b := connected(t)
		w.drop(nil, lost.String())
		b.then("leave")
		b.is("P1", "Q0")
		a.is(want.peer)
		equalAll(w, "releases", b.spacing(release.String()), thrice[:want.releases]...)
		a.sentCount(releaseAck, want.acks)
		equal(w, "caller", b.last(release).Caller, id("alice"))
		if want.acks > 0 {
			equal(w, "TFP7 left alone", a.left(profile.TFP7), 501*ms)
		}
	}
}

func TestLongestPrivateCall_11_2_2_4_5_6(t *testing.T) {
	w, a, b := connected(t)
	w.Run(255 * sec)
	a.is("P1")
	b.is("P1")
	equal(w, "frames sent", len(a.sent)+len(b.sent), 0)
}

func TestUnusableOffer_11_2_2_4_3_1(t *testing.T) {
	for _, c := range []struct {
		old, new, words string
		restrict        bool
		reason          wire.Reason
	}{
		{"AMR-WB/16000", "PCMU/8000", "no AMR-WB", false, wire.ReasonMediaFailure},
		{"c=IN IP4 127.0.0.99", "c=IN IP4 239.1.1.1", "not a unicast", false, wire.ReasonMediaFailure},
		{"m=application 40002", "m=application 0", "no floor control port", false, wire.ReasonMediaFailure},
		{"t=0 0", "t=0 0\r\na=key-mgmt:mikey AQAF", "MIKEY-SAKKE", false, wire.ReasonSecurityFailure},
		{"t=0 0", "t=0 0\r\na=key-mgmt:mikey AQAF", "MIKEY-SAKKE", true, wire.ReasonFailed},
	} {
		for _, mode := range []wire.Commencement{wire.Automatic, wire.Manual} {
			w, _, b := pair(t, func(p *profile.Profile) { p.Private.FailRestrict = c.restrict })
			m := request()
			m.Commencement, m.SDP = mode, strings.Replace(m.SDP, c.old, c.new, 1)
			w.tell(b, m)
			w.tell(b, m)
			b.is("P1")
			b.sentCount(reject, 1)
			equal(w, "reason", b.last(reject).Reason, c.reason)
			b.said(call.EventState, c.words)
		}
	}
}

func TestReservedCommencementModeIsDropped_15_2_7(t *testing.T) {
	w, _, b := pair(t)
	m := request()
	frame := w.encode(&m)
	frame[3] = 2
	w.injectBytes(netip.AddrPortFrom(b.Address, wire.Port), frame)
	b.said(call.EventDropped, "reserved")
	b.is("P0")
	equal(w, "frames sent", len(b.sent), 0)
}

func TestAnswerFollowsTheOfferButMediaGoesOnlyToTheCaller(t *testing.T) {
	w, _, b := pair(t)
	m := request()
	m.SDP = sdp.Session{
		Origin: w.outsider.Address, Address: netip.MustParseAddr("127.0.0.77"), AudioPort: 40000, FloorPort: 40002,
		AMRWB: true, PayloadType: 104, OctetAlign: true, ModeSet: 0b110,
	}.String()
	w.tell(b, m)
	answer, _ := sdp.Parse(b.last(accept).SDP)
	equal(w, "format", [4]any{answer.PayloadType, answer.OctetAlign, answer.ModeSet, answer.Queueing}, [4]any{uint8(104), true, uint16(0b110), false})
	b.said(call.EventNotice, "127.0.0.77")
	// The two IDs may come in either order.
	w.tell(b, wire.Message{Type: acceptAck, CallID: 7, Caller: id("bob"), Callee: id("zed")})
	b.then("press")
	equal(w, "voice goes to", b.lastPacket("RTP").To.String(), "127.0.0.99:40000")
	v, _ := rtp.Decode(b.lastPacket("RTP").Data)
	equal(w, "payload type", v.PayloadType, 104)
}

func TestStrayPrivateFramesChangeNothing(t *testing.T) {
	w, a, b := connected(t)
	callID := a.status().PrivateCalls[0].CallID
	w.tell(b, wire.Message{Type: release, CallID: callID + 1, Caller: id("alice"), Callee: id("bob")})
	b.said(call.EventDropped, "it is for call")
	w.tell(b, wire.Message{Type: release, CallID: callID, Caller: id("zed"), Callee: id("bob")})
	b.said(call.EventDropped, "no call with zed")
	w.tell(a, request())
	a.said(call.EventDropped, "not to us")
	w.injectBytes(netip.AddrPortFrom(b.Address, 20002), w.encode(&floor.Message{Type: floor.Taken, User: id("zed")}))
	b.said(call.EventDropped, "no call of ours takes media")
	b.is("P4", silent)
	equal(w, "frames sent", len(a.sent)+len(b.sent), 0)
}

func TestEveryFrameTwice(t *testing.T) {
	w, a, b := pair(t)
	w.Duplicate = 1
	a.then("private bob")
	b.then("accept", "upgrade emergency")
	a.is("P4", "Q2")
	b.then("cancel emergency")
	a.is("P4", "Q1")
	a.then("leave")
	b.is("P1")
}

func TestCrossedCallsRunOut(t *testing.T) {
	_, a, b := pair(t)
	a.do("private bob auto")
	b.then("private alice auto")
	a.is("P1")
	b.is("P1")
}

func TestBusyAndASecondLine(t *testing.T) {
	w, _, b := connected(t)
	c := w.add("carol", contacts("alice", "bob"))
	c.then("private bob emergency")
	equal(w, "reason", b.last(reject).Reason, wire.ReasonBusy)
	equal(w, "cue", b.said(call.EventState, "carol's EMERGENCY").Cue, call.CueEmergency)
	b.do("private carol")
	b.said(call.EventRefused, "private.max_calls")

	w, a, b := connected(t, func(p *profile.Profile) { p.Private.MaxCalls = 2 })
	c = w.add("carol", contacts("alice", "bob"))
	c.then("private bob auto")
	b.then("press")
	c.is(listening)
	a.is(silent)
	b.then("private alice", "press")
	c.is(silent)
	a.is(listening)
}

func TestPrivateFloorIsGrantedByTheOtherSide(t *testing.T) {
	for _, upgrade := range []string{"status", "upgrade emergency"} {
		w, a, b := connected(t)
		a.then(upgrade)
		b.do("press")
		w.Run(3 * ms)
		b.is(talking)
		a.is(listening)
		b.sentCount(floor.Taken, 0)
		equal(w, "emergency indicator", a.lastFloor(floor.Granted).Indicator&floor.Emergency != 0, upgrade != "status")
		a.then("press")
		a.is(queued)
		b.then("release")
		a.is(talking)
	}
}

func TestPrivateRights(t *testing.T) {
	for _, c := range []struct {
		key, command string
		deny         func(*profile.Rights)
		state        call.State
	}{
		{"private", "private bob", func(r *profile.Rights) { r.Private = false }, "P0"},
		{"private_manual", "private bob", func(r *profile.Rights) { r.PrivateManual = false }, "P0"},
		{"private_auto", "private bob auto", func(r *profile.Rights) { r.PrivateAuto = false }, "P2"},
		{"private_emergency", "private bob auto emergency", func(r *profile.Rights) { r.PrivateEmergency = false }, "Q1"},
	} {
		_, a, _ := pair(t, func(p *profile.Profile) { c.deny(&p.User.Allow) })
		a.then(c.command)
		a.said(call.EventRefused, "user.allow."+c.key+" is false")
		a.is(c.state)
	}
}

func TestFindingThePeer(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice"), w.add("unit-3")
	a.do("private bob")
	a.said(call.EventRefused, "has not been heard")
	a.do("private alice")
	a.said(call.EventRefused, "is this handset")
	a.then("private unit-3 auto", "leave")
	b.said(call.EventState, "in a private call with alice")
	w.Run(sec)
	b.then("private alcie")
	b.said(call.EventRefused, `did you mean "alice"`)
	b.then("private Alice auto")
	a.is("P4")

	w.inject(wire.Message{Type: wire.GroupCallAccept, CallType: basic, Group: north, Sender: "sip:alice@example.com"})
	b.do("private alice")
	b.said(call.EventRefused, "give the whole ID")
}

func TestEmergencyPrivateCallAndItsLapse_11_2_3_4_2_to_4_and_6A(t *testing.T) {
	w, a, b := pair(t)
	a.then("location 48.137 11.575", "private bob emergency")
	equal(w, "type", a.last(setup).CallType, wire.EmergencyPrivateCall)
	equal(w, "DSCP", a.sent[0].DSCP, 48)
	b.said(call.EventState, "from 48.137, 11.575")
	b.then("accept")
	a.sent, b.sent = nil, nil
	w.Run(179 * sec)
	a.is("Q2")
	b.is("Q2")
	w.Run(sec)
	a.is("P4", "Q1")
	b.is("P4", "Q1")
	equal(w, "frames sent", len(a.sent)+len(b.sent), 0)
}

func TestUpgradeByTheCallee_11_2_3_4_5_1_and_5_3_and_5_6(t *testing.T) {
	w, a, b := connected(t)
	a.then("press")
	b.then("upgrade emergency")
	m := b.last(setup)
	equal(w, "request", [4]any{m.CallID, m.Caller, m.Commencement, m.CallType},
		[4]any{a.status().PrivateCalls[0].CallID, id("bob"), wire.Automatic, wire.EmergencyPrivateCall})
	equal(w, "caller", a.last(accept).Caller, id("bob"))
	a.sentCount(accept, 1)
	b.sentCount(acceptAck, 1)
	a.is("Q2", talking)
	b.is("Q2", listening)
	w.tell(a, m)
	a.sentCount(accept, 2)
	equal(w, "TFP8 left alone", a.left(profile.TFP8), 179500*ms)
	equal(w, "TFP8", b.left(profile.TFP8), 179501*ms)
}

func TestUnansweredTypeChangeEndsTheCall_11_2_3_4_5_5_and_6_4(t *testing.T) {
	for frame, commands := range map[wire.Type][]string{
		setup: {"status", "upgrade emergency"}, cancel: {"upgrade emergency", "cancel emergency"},
	} {
		w, a, b := connected(t)
		a.then(commands[0])
		b.Side, a.sent = 1, nil
		a.then(commands[1])
		equalAll(w, "repeats", a.spacing(frame.String()), thrice...)
		equal(w, "frames sent", len(a.sent), 3)
		a.is("P1", "Q0")
	}
}

func TestRejectedUpgrade_11_2_3_4_5_4_and_5_6(t *testing.T) {
	w, a, b := connected(t)
	w.drop(b, setup.String())
	a.do("upgrade emergency")
	w.Run(ms)
	w.Blocks = nil
	m := a.last(setup)
	m.SDP = strings.Replace(m.SDP, "AMR-WB/16000", "EVS/16000", 1)
	w.tell(b, m)
	w.Run(sec)
	equal(w, "reason", b.last(reject).Reason, wire.ReasonMediaFailure)
	a.is("P4", "Q1")
	b.is("P4", "Q1")
}

func TestCancelPrivateEmergency_11_2_3_4_6(t *testing.T) {
	w, a, b := connected(t)
	a.then("cancel emergency")
	a.said(call.EventRefused, "no emergency")
	a.then("upgrade emergency")
	b.then("cancel emergency")
	b.said(call.EventRefused, "cancel_private_emergency")
	w.drop(a, cancelAck.String())
	a.do("cancel emergency")
	w.Run(20 * ms)
	w.Blocks = nil
	w.Run(sec)
	a.sentCount(cancel, 2)
	b.sentCount(cancelAck, 2)
	a.is("P4", "Q1")
	b.is("P4", "Q1")

	_, a, b = connected(t, func(p *profile.Profile) { p.User.Allow.CancelPrivateEmergency = true })
	a.then("upgrade emergency")
	b.then("cancel emergency")
	a.is("Q1")
}

func TestStopTapAfterTheCallEndedDoesNotKeyTheGroup(t *testing.T) {
	_, a, b := connected(t)
	a.then("ptt")
	b.then("leave")
	a.then("ptt")
	a.is("S1")
	a.then("ptt")
	a.is("S3", talking)
}
