package call_test

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
)

// bench is a handset that a test drives by hand.
type bench struct {
	*call.Handset
	t   *testing.T
	now call.Instant
}

func newBench(t *testing.T, name string, host byte) *bench {
	h, err := call.New(call.Config{Profile: profile.Builtin(id(name)), Address: netip.AddrFrom4([4]byte{127, 0, 0, host}), Seed: uint64(host)})
	if err != nil {
		t.Fatal(err)
	}
	return &bench{h, t, call.Instant{Wall: time.Unix(epoch, 0)}}
}

func (b *bench) do(line string) call.Output {
	c, err := call.ParseCommand(line)
	if err != nil {
		b.t.Fatal(err)
	}
	return b.Do(b.now, c)
}

// next goes to the handset's deadline.
func (b *bench) next() call.Output {
	b.now.Mono, _ = b.Deadline()
	return b.Advance(b.now)
}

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
	alert := newBench(t, "alice", 2).do("alert").Packets[0]
	bob, link := newBench(t, "bob", 3), &tap{}
	bob.SetLink(link)
	bob.Receive(bob.now, alert)
	const want = "send GROUP EMERGENCY ALERT ACK, came GROUP EMERGENCY ALERT, left GROUP EMERGENCY ALERT ACK"
	if got := strings.Join(link.calls, ", "); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestAPacketThatTheLinkRefusesIsNotSaidToBeSent(t *testing.T) {
	alice, link := newBench(t, "alice", 2), &tap{err: errors.New("no route")}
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
