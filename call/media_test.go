package call_test

import (
	"strings"
	"testing"

	"talkaround/call"
	"talkaround/wire"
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
	for command, kind := range map[string]call.EventKind{"press": call.EventRefused, "play test": call.EventRefused, "echo on": call.EventNotice} {
		r.events = nil
		r.then(command, "release")
		r.said(kind, words)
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
