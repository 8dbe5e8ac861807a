package call_test

import (
	"net/netip"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
)

// lone is a handset that a test steps by hand.
type lone struct {
	*call.Handset
	w   *world
	now call.Instant
}

// newLone makes alice, who knows of a server and is offline.
func newLone(w *world) *lone {
	return loneWith(w, call.Config{
		Profile: profile.Builtin(id("alice")), Address: netip.MustParseAddr("192.0.2.1"), Server: netip.MustParseAddrPort("192.0.2.9:5060"),
	})
}

func loneWith(w *world, c call.Config) *lone {
	h, err := call.New(c)
	if err != nil {
		w.t.Fatalf("%v", err)
	}
	return &lone{h, w, call.Instant{Wall: time.Unix(epoch, 0)}}
}

func (l *lone) pass(d time.Duration) {
	l.now = call.Instant{Mono: l.now.Mono + d, Wall: l.now.Wall.Add(d)}
}

// next goes to the handset's deadline.
func (l *lone) next() call.Output {
	at, _ := l.Deadline()
	l.pass(at - l.now.Mono)
	return l.Advance(l.now)
}

func (l *lone) packet(m wire.Message) call.Packet {
	return call.Packet{From: netip.MustParseAddrPort("192.0.2.2:8809"), To: netip.AddrPortFrom(groupAddress, wire.Port), Data: l.w.encode(&m), TTL: 255}
}

func (l *lone) do(line string) call.Output {
	c, err := call.ParseCommand(line)
	if err != nil {
		l.w.t.Fatalf("%v", err)
	}
	return l.Do(l.now, c)
}
