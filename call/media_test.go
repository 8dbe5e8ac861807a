package call_test

import (
	"strings"
	"testing"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/amr"
	"talkaround/wire/rtp"
)

// sdpChange is an edit of an SDP, and the words with which a handset explains it.
type sdpChange struct{ old, new, words string }

func (c sdpChange) of(text string) string { return strings.Replace(text, c.old, c.new, 1) }

var unusableSDPs = []sdpChange{
	{"t=0 0", "t=0 0\r\na=key-mgmt:mikey AQAF", "no keys"},
	{"RTP/AVP", "RTP/SAVP", "no keys"},
	{"i=speech", "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AQAF", "no keys"},
	{"RTP/AVP", "TCP/RTP/AVP", "another transport"},
	{"AMR-WB/16000", "EVS/16000", "no AMR-WB"},
	{"AMR-WB/16000", "AMR-WB/16000/2", "one channel"},
	{"max-red=0", "channels=2", "channels"},
}

func direction(name string) sdpChange { return sdpChange{"i=speech", "a=" + name, "takes no voice"} }

// staysMute tries every way to talk, and wants the reason each time.
func (r *radio) staysMute(words string) {
	r.w.t.Helper()
	r.sent = nil
	for _, c := range []struct {
		command string
		kind    call.EventKind
	}{{"press", call.EventRefused}, {"play test", call.EventRefused}, {"echo on", call.EventNotice}} {
		r.events = nil
		r.then(c.command, "release")
		r.said(c.kind, words)
	}
	equal(r.w, "voice and requests for the floor", len(r.packets("RTP"))+len(r.packets("Floor Request")), 0)
}

func TestNoVoiceThatAGroupCallDidNotAgreeTo(t *testing.T) {
	ways := []func(a *radio){
		func(*radio) {},                    // joins
		func(a *radio) { a.do("press") },   // probes with PTT down
		func(a *radio) { a.then("press") }, // merges while talking
	}
	for _, c := range append([]sdpChange{direction("sendonly"), direction("recvonly"), direction("inactive")}, unusableSDPs...) {
		for _, before := range ways {
			w := newWorld(t)
			a := w.add("alice", mayCancel)
			before(a)
			m := announcement(wire.EmergencyGroupCall, "zed", epoch)
			m.SDP = c.of(m.SDP)
			w.inject(m)
			a.sent = nil
			w.Run(sec)
			equal(w, "voice", len(a.packets("RTP")), 0)
			a.staysMute(c.words)
			a.then("cancel emergency")
			a.is("S3", "T2")
			a.sentCount(wire.GroupCallEmergencyEnd, 1)
		}
	}
}

func TestBroadcastThatCannotBeHeardSaysWhy(t *testing.T) {
	for _, c := range unusableSDPs {
		w := newWorld(t)
		a := w.add("alice")
		w.inject(wire.Message{
			Type: wire.GroupCallBroadcast, CallID: 1, CallType: wire.BroadcastGroupCall, Group: north, Originator: id("zed"),
			SDP: c.of(groupSDP(groupAddress, 16484)),
		})
		a.staysMute(c.words)
		equal(w, "frames sent", len(a.sent), 0)
	}
}

// zedAnswers makes bob, with a call to zed that is answered with a changed SDP.
func zedAnswers(t *testing.T, c sdpChange, options ...option) (*world, *radio, wire.Message) {
	w := newWorld(t)
	b := w.add("bob", append(options, func(p *profile.Profile) {
		p.Contacts = []profile.Contact{{Name: "zed", ID: id("zed"), Address: w.outsider.Address}}
	})...)
	b.do("private zed auto", "press")
	m := b.last(setup)
	m.Type, m.SDP = accept, request().SDP
	changed := m
	changed.SDP = c.of(m.SDP)
	w.tell(b, changed)
	w.Run(500 * ms)
	return w, b, m
}

func TestUnusablePrivateOfferOrAnswerCarriesNoVoice(t *testing.T) {
	for _, c := range unusableSDPs {
		w, b, _ := zedAnswers(t, c)
		b.said(call.EventNotice, c.words)
		b.is("P1")
		m := request()
		m.SDP = c.of(m.SDP)
		w.tell(b, m)
		b.sentCount(reject, 1)
		equal(w, "voice", len(b.packets("RTP")), 0)
	}
}

func TestOneWayPrivateCall(t *testing.T) {
	for name, answer := range map[string]string{"sendonly": "recvonly", "inactive": "inactive", "recvonly": "sendonly"} {
		c := direction(name)
		w, caller, _ := zedAnswers(t, c)
		equal(w, "voice after the answer "+name, len(caller.packets("RTP")) > 0, name == "recvonly")

		w, _, b := pair(t)
		m := request()
		m.SDP = strings.Replace(m.SDP, "ptime:20", "ptime:200", 1) // so that frames wait for their packet
		w.tell(b, m)
		w.tell(b, wire.Message{Type: acceptAck, CallID: m.CallID, Caller: m.Caller, Callee: m.Callee})
		b.then("press")
		b.is(talking)
		m.CallType, m.SDP = wire.EmergencyPrivateCall, c.of(m.SDP)
		b.sent = nil
		w.tell(b, m)
		equal(w, "answered with "+answer, strings.Contains(b.last(accept).SDP, "a="+answer), true)
		if name != "recvonly" {
			equal(w, "voice that was waiting", len(b.packets("RTP")), 0)
			b.staysMute(c.words)
		}
		m.Type = cancel
		w.tell(b, m)
		b.then("press")
		b.is("Q1", talking)
	}
}

func TestUnusableAnswerToAnUpgradeKeepsTheEmergencyButNotItsVoice(t *testing.T) {
	for _, c := range unusableSDPs {
		w, b, m := zedAnswers(t, sdpChange{})
		b.do("upgrade emergency")
		m.SDP = c.of(m.SDP)
		w.tell(b, m)
		b.staysMute(c.words)
		b.is("P4", "Q2")
		b.do("cancel emergency")
		m.Type = cancelAck
		w.tell(b, m)
		b.then("press")
		b.is("P4", "Q1", talking)
	}
}

func TestVoiceKeepsToBothModeSets(t *testing.T) {
	ours := func(p *profile.Profile) { p.Voice.ModeSet, p.Voice.Mode = 0b110, 2 }
	for theirs, want := range map[string]uint8{"max-red=0": 2, "mode-set=1,8": 1} {
		w, b, _ := zedAnswers(t, sdpChange{old: "max-red=0", new: theirs}, ours)
		v, _ := rtp.Decode(b.lastPacket("RTP").Data)
		frames, _ := amr.Unpack(v.Payload, false)
		equal(w, "mode", frames[0].Type(), want)
	}
	_, b, _ := zedAnswers(t, sdpChange{old: "max-red=0", new: "mode-set=8"}, ours)
	b.said(call.EventNotice, "none of the modes")
	b.is("P1")
}

func TestClipStopsWhenAnUpgradeForbidsItsMode(t *testing.T) {
	w, b, m := zedAnswers(t, sdpChange{})
	b.then("play test")
	b.do("upgrade emergency")
	m.SDP = strings.Replace(m.SDP, "max-red=0", "mode-set=0", 1)
	w.tell(b, m)
	w.Run(100 * ms)
	b.said(call.EventRefused, "mode-set forbids")
}

func TestNoVoiceThatTheServerDidNotAgreeTo(t *testing.T) {
	// Each edit keeps the length of the SIP body.
	for words, edit := range map[string]*strings.Replacer{
		"takes no voice": strings.NewReplacer("a=ptime:20", "a=inactive"),
		"no AMR-WB":      strings.NewReplacer("RTP/AVP 99", "RTP/AVP  0", "a=rtpmap", "a=unused"),
	} {
		w, alice, _ := labTeam(t)
		w.Blocks = func(_, to *air.Node, p call.Packet) bool {
			if to == alice.Node {
				copy(p.Data, edit.Replace(string(p.Data)))
			}
			return false
		}
		alice.then("press")
		alice.is("S3")
		equal(w, "voice", len(alice.packets("RTP")), 0)
		alice.staysMute(words)
	}
}
