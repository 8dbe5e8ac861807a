package traffic

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

const (
	// maxStreams bounds what is remembered. At the bound the half that was least
	// recently named or used is forgotten.
	maxStreams = 1024
	// maxName bounds a group ID or a Call-ID that is kept.
	maxName = 1024
)

// Call is a call as one SDP describes it. It does not change once it is made.
type Call struct {
	// Group is "" for a private call, and where SIP did not tell.
	Group string
	// ID is the call identifier of an off-network call.
	ID     uint16
	Format sdp.Session
	media.Ports
	// dialog is set for a call through a server. Only the Reader looks inside.
	dialog *dialog
}

// OnNetwork reports whether the call goes through a server.
func (c *Call) OnNetwork() bool { return c.dialog != nil }

// dialog is the latest SDP of each side of a SIP call.
type dialog struct {
	group string
	sides [2]Call
}

// stream is an address and port that an SDP has named. A later SDP takes no
// role away, or a stranger's could make us deaf to the call that we are in.
type stream struct {
	voice, floor bool
	call         *Call
	used         uint64
}

// streams follows SDP. A nil one knows no stream.
type streams struct {
	byAddress map[netip.AddrPort]*stream
	dialogs   map[string]*dialog // by Call-ID
	clock     uint64             // counts uses
	multicast []netip.AddrPort
	stale     bool // multicast is out of date
}

// Plain is an address as SDP has it: not mapped to IPv6, and with no zone.
func Plain(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}

func (t *streams) at(a netip.AddrPort) *stream {
	if t == nil {
		return nil
	}
	return t.byAddress[Plain(a)]
}

// callOf finds the call of a media packet, which goes to s if that is known.
func (t *streams) callOf(p *Packet, s *stream) *Call {
	var c *Call
	if s != nil {
		t.use(s)
		c = s.call
	}
	if p.To.Addr().IsMulticast() || c != nil && !c.OnNetwork() {
		return c
	}
	from := t.at(p.From)
	if from == nil || !from.call.OnNetwork() {
		return c
	}
	// A server may take all its clients' media at one port, each in a format of
	// its own. The sender's dialog tells which.
	for _, side := range from.call.dialog.sides {
		if to := Plain(p.To); side.Voice == to || side.Floor == to {
			return &side
		}
	}
	return cmp.Or(c, from.call)
}

func (t *streams) learn(f *Reading, signalling uint16) {
	c := Call{Format: *f.SDP, Ports: media.PortsOf(f.SDP)}
	if f.MONP != nil {
		c.Group, c.ID = f.MONP.Group, f.MONP.CallID
	} else {
		c.dialog = t.dialogOf(f.SIP, f.Info)
		c.Group = c.dialog.group
		if sides := &c.dialog.sides; sides[0].Ports == c.Ports {
			sides[0] = c
		} else {
			sides[0], sides[1] = c, sides[0]
		}
	}
	var kept *Call
	for i, at := range []netip.AddrPort{c.Voice, c.Floor} {
		if at.Port() == 0 || at.Port() == signalling {
			continue
		}
		s := t.add(at)
		s.voice, s.floor = s.voice || i == 0, s.floor || i == 1
		if s.call != nil && *s.call == c {
			continue // a repeat
		}
		if kept == nil {
			kept = new(c)
			kept.Group = core.Shorten(c.Group, maxName)
		}
		s.call = kept
	}
}

func (t *streams) dialogOf(m *sipmsg.Message, info *Info) *dialog {
	id := core.Shorten(m.Get("Call-ID"), maxName)
	d := t.dialogs[id]
	if d == nil {
		if t.dialogs == nil || len(t.dialogs) == maxStreams {
			t.dialogs = map[string]*dialog{}
		}
		d = new(dialog)
		t.dialogs[id] = d
	}
	if d.group == "" {
		if d.group = info.CallingGroup; d.group == "" && !strings.EqualFold(info.SessionType, "private") {
			d.group = info.RequestURI
		}
		d.group = core.Shorten(d.group, maxName)
	}
	return d
}

func (t *streams) add(at netip.AddrPort) *stream {
	s := t.byAddress[at]
	if s == nil {
		if t.byAddress == nil {
			t.byAddress = map[netip.AddrPort]*stream{}
		} else if len(t.byAddress) == maxStreams {
			t.forget()
		}
		s = new(stream)
		t.byAddress[at], t.stale = s, t.stale || at.Addr().IsMulticast()
	}
	t.use(s)
	return s
}

func (t *streams) use(s *stream) {
	t.clock++
	s.used = t.clock
}

func (t *streams) forget() {
	uses := make([]uint64, 0, len(t.byAddress))
	for _, s := range t.byAddress {
		uses = append(uses, s.used)
	}
	slices.Sort(uses)
	maps.DeleteFunc(t.byAddress, func(at netip.AddrPort, s *stream) bool {
		old := s.used < uses[len(uses)/2]
		t.stale = t.stale || old && at.Addr().IsMulticast()
		return old
	})
}

// Multicast lists the multicast addresses that SDP has named for voice and
// floor control. It returns the same slice until they change.
func (r *Reader) Multicast() []netip.AddrPort {
	t := r.streams
	if t.stale {
		t.multicast, t.stale = nil, false
		for at := range t.byAddress {
			if at.Addr().IsMulticast() {
				t.multicast = append(t.multicast, at)
			}
		}
		slices.SortFunc(t.multicast, netip.AddrPort.Compare)
	}
	return t.multicast
}
