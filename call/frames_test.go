package call_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

var signalling = netip.AddrPortFrom(groupAddress, wire.Port)

func TestBadFrameIsExplainedAndChangesNothing(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice")
	m := announcement(emergency, "bob", epoch)
	whole := w.encode(&m)
	before := a.status()
	for n := range whole {
		a.events = nil
		w.injectBytes(signalling, whole[:n])
		a.events = slices.DeleteFunc(a.events, func(e call.Event) bool { return e.Kind == call.EventFinding })
		equal(w, "events", len(a.events), 1)
		a.said(call.EventDropped, "offset")
	}
	fields, _ := a.events[0].Frame.Fields()
	equal(w, "last field read", fields[len(fields)-1].Key, "originator")

	m.Group = "sip:police@example.org"
	w.inject(m)
	a.said(call.EventDropped, "not in the profile")
	w.inject(announcement(wire.PrivateCall, "bob", epoch))
	a.said(call.EventDropped, "not a type of group call")
	equal(w, "status unchanged", reflect.DeepEqual(a.status().Groups, before.Groups), true)
}

func TestKeysInMONPAreShownNowhereButAnnouncedAsTheyCame(t *testing.T) {
	const key = "PS1uQCVeeCFCanVmcjkpPywjNWhcYD0mXXtxaVBR"
	w := newWorld(t)
	a := w.add("alice")
	m := announcement(wire.BasicGroupCall, "bob", epoch)
	m.SDP += "m=video 9 RTP/SAVP 96\r\nk=base64:" + key
	whole := w.encode(&m)
	w.injectBytes(signalling, whole[:bytes.Index(whole, []byte(key))+len(key)-1])
	w.inject(m)
	w.Run(15 * time.Second)
	equal(w, "our SDP", a.last(wire.GroupCallAnnouncement).SDP, m.SDP)
	equal(w, "the element after it", a.said(call.EventReceived, "ANNOUNCEMENT").Frame.Decoded().MONP.Originator, m.Originator)
	byHand := call.Event{Frame: &call.Frame{Packet: call.Packet{Data: whole}, Protocol: call.MONP}}
	for _, e := range append(a.events, byHand) {
		line, err := json.Marshal(e)
		if err != nil || bytes.Contains(line, []byte(key[:8])) || bytes.Contains(line, hex.AppendEncode(nil, []byte(key[:8]))) {
			w.fail("%s, %v", line, err)
		}
	}
}

func TestCompatSetsWhatIsSentAndAPeerAcceptsIt(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice", func(p *profile.Profile) { p.Compat.ConfirmModeIEI = 0x50 }), w.add("bob")
	a.then("call")
	sent := a.lastPacket("GROUP CALL ANNOUNCEMENT").Data
	equal(w, "identifier", sent[len(sent)-1], 0x50)
	b.sentCount(wire.GroupCallAccept, 1)
	b.said(call.EventFinding, "decimal")
}

func TestStatusLineHasTheContractsKeys(t *testing.T) {
	w := newWorld(t)
	team := w.team("alice", "bob")
	team[1].then("upgrade emergency", "press")
	team[0].do("status")
	line, err := json.Marshal(team[0].said(call.EventStatus, ""))
	if err != nil {
		t.Fatal(err)
	}
	var got map[string]any
	if err := json.Unmarshal(line, &got); err != nil {
		t.Fatal(err)
	}
	for key, want := range map[string]any{
		"time": "2026-12-20T00:00:01.500000Z", "event": "status", "group": north,
		"call_state": "S3", "type_state": "T1", "call_type": "emergency",
		"call_id": float64(*team[1].status().CallID), "originator": id("alice"),
		"last_change_user": id("bob"), "last_change_time": float64(epoch + 1), "priority": 2.0, "talker": id("bob"),
	} {
		equal(w, key, got[key], want)
	}
	equal(w, "TFG13", got["timers"].(map[string]any)["TFG13"], any(254.001))
}

func TestPeerTextStaysText(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice")
	const hostile = "\x1b]0;x\a\u009b2J\u202e%s"
	m := announcement(emergency, hostile, epoch)
	m.Originator = id(hostile)
	w.inject(m)
	w.injectFloor(floor.Message{Type: floor.Taken, SSRC: 7, User: id(hostile)})
	a.do("status")
	a.is("T1", listening)
	for _, e := range a.events {
		line, err := json.Marshal(e)
		if err != nil || strings.ContainsAny(e.Text+e.Reason+string(line), "\x1b\a\u009b\u202e") {
			t.Errorf("%q: %v", line, err)
		}
	}
}

// FuzzReceive gives any two datagrams to a talker and a listener.
func FuzzReceive(f *testing.F) {
	w := newWorld(f)
	m := announcement(emergency, "bob", epoch)
	f.Add(w.encode(&m), w.encode(&floor.Message{Type: floor.Request, SSRC: 7, User: id("zed"), Priority: 9}))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		w := newWorld(t)
		team := w.team("alice", "bob")
		team[0].then("press")
		for _, b := range [][]byte{first, second} {
			for _, port := range []uint16{16384, 16386, wire.Port} {
				w.injectBytes(netip.AddrPortFrom(groupAddress, port), b)
			}
			w.injectBytes(netip.AddrPortFrom(team[1].Address, wire.Port), b)
		}
		w.Run(time.Second)
		for _, r := range team {
			r.checkTimers()
		}
	})
}

func TestOneDatagramCausesBoundedWork(t *testing.T) {
	w := newWorld(t)
	a := w.team("alice")[0]
	a.events = nil
	request := w.encode(&floor.Message{Type: floor.Request, SSRC: 7, User: "a"})
	w.injectBytes(netip.AddrPortFrom(groupAddress, 16386), bytes.Repeat(request, 2000))
	a.said(call.EventDropped, "more than 8 messages")

	m := announcement(basic, strings.Repeat("x", 20000), epoch+9)
	w.injectBytes(signalling, append(w.encode(&m), bytes.Repeat([]byte{0x99}, 40000)...))
	e := a.said(call.EventReceived, "ANNOUNCEMENT")
	fields, _ := e.Frame.Fields()
	if len(a.events) > 10 || len(fields) > 50 || len(e.Text) > 500 {
		t.Errorf("%d events, %d fields, %d octets of text", len(a.events), len(fields), len(e.Text))
	}
}
