package call_test

import (
	"errors"
	"strings"
	"testing"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
)

// tap is a call.Link that writes down what it is asked.
type tap struct {
	calls []string
	err   error
}

func (l *tap) Send(p call.Packet) error {
	l.calls = append(l.calls, "send "+nameOf(p))
	return l.err
}

func (l *tap) Saw(f *call.Frame, sent bool) {
	l.calls = append(l.calls, map[bool]string{true: "left ", false: "came "}[sent]+f.Name)
}

func TestAReplyLeavesBeforeAnyFrameIsChecked(t *testing.T) {
	alice, link := newLone(newWorld(t)), &tap{}
	alice.SetLink(link)
	alice.Receive(alice.now, alice.packet(wire.Message{Type: wire.GroupEmergencyAlert, Group: north, Originator: id("zed")}))
	const want = "send GROUP EMERGENCY ALERT ACK, came GROUP EMERGENCY ALERT, left GROUP EMERGENCY ALERT ACK"
	if got := strings.Join(link.calls, ", "); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestAPacketThatTheLinkRefusesIsNotSaidToBeSent(t *testing.T) {
	alice, link := newLone(newWorld(t)), &tap{err: errors.New("no route")}
	alice.SetLink(link)
	events := alice.do("probe").Events
	if len(events) != 1 || events[0].Kind != call.EventDropped || events[0].Reason != "no route" || len(link.calls) != 1 {
		t.Errorf("events %+v after %q", events, link.calls)
	}
}

func TestOnlySIPGoesByTCP(t *testing.T) {
	w := labWorld(t, 1)
	alice := w.add("alice", func(p *profile.Profile) { p.Server.TCP = true })
	alice.then("online", "call", "press", "offline", "alert")
	seen := map[call.Protocol]bool{}
	for _, e := range alice.events {
		if f := e.Frame; f != nil {
			seen[f.Protocol] = true
			equal(w, "by TCP, "+e.Text, f.Transport == wire.TCP, f.Protocol == call.SIP)
		}
	}
	equal(w, "protocols", len(seen), 3)
}
