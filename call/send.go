package call

import (
	"net/netip"

	"talkaround/call/internal/core"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// ttl is the time to live of every packet (TS 24.379 10.2.1.1.1).
const ttl = 255

// outlet turns what the machines yield into packets and events. It is a type
// of its own to keep these methods out of Handset's exported set.
type outlet struct{ *Handset }

func (o outlet) Report(r core.Report) {
	e := Event{
		Kind: EventKind(r.Kind), Group: r.Group, Peer: r.Peer, Text: r.Text(), Clause: r.Clause, Cue: Cue(r.Cue),
		Machine: r.Machine, From: State(r.From), To: State(r.To),
	}
	switch {
	case r.Kind == core.Dropped && o.frame != nil:
		e.Frame, e.Reason = o.frame, e.Text
		e.Text = "ignored " + o.frame.label() + ": " + e.Reason
	case r.Kind == core.Refused:
		e.Reason = e.Text
		if o.command.verb != "" {
			e.Text = wire.Printable(o.command.String()) + " refused: " + e.Reason
		}
	}
	o.emit(e)
}

func (o outlet) SendMONP(r core.Route, m *wire.Message) {
	m.IEIs = wire.IEIs{
		ConfirmMode:   o.env.Profile.Compat.ConfirmModeIEI,
		ProbeResponse: o.env.Profile.Compat.ProbeResponseIEI,
		UserLocation:  o.env.Profile.Compat.UserLocationIEI,
	}
	// An announcement that follows a frame at once is our user's upgrade.
	if m.Type == wire.GroupCallAnnouncement || o.mayReply() {
		o.sendFrame(r, MONP, m.Type.String(), m)
	}
}

func (o outlet) SendFloor(r core.Route, m *floor.Message) {
	if o.mayReply() {
		o.sendFrame(r, Floor, m.Type.String(), m)
	}
}

func (o outlet) SendRTP(r core.Route, data []byte) { o.send(r, data) }

func (o outlet) EndpointsChanged() { o.listEndpoints() }

type message interface {
	Append([]byte) ([]byte, error)
	Summary() string
}

func (h *Handset) sendFrame(r core.Route, protocol Protocol, name string, m message) {
	data, err := m.Append(nil)
	if err != nil {
		core.Scope{Env: &h.env, Subject: r.Subject}.Refuse(core.Because(r.Clause, "cannot send %s: %v", name, err))
		return
	}
	p := h.send(r, data)
	if !h.env.Quiet {
		h.emitFrame(EventSent, r.Subject, r.Clause, &Frame{Packet: p, Protocol: protocol, Name: name}, m.Summary())
	}
}

func (h *Handset) send(r core.Route, data []byte) Packet {
	p := Packet{
		From: netip.AddrPortFrom(h.env.Address, r.FromPort), To: r.To,
		Data: data, DSCP: dscp(r.Priority), TTL: ttl,
	}
	h.out.Packets = append(h.out.Packets, p)
	if h.watch != nil {
		h.observe(&p, Identify(p, h.port).Protocol, true)
	}
	return p
}

// dscp stands in for the ProSe per-packet priority, which plain IP lacks:
// priorities 1 to 8 become the class selectors CS7 to CS0.
func dscp(priority uint8) uint8 { return (8 - min(max(priority, 1), 8)) << 3 }

func (h *Handset) emitFrame(kind EventKind, about core.Subject, clause string, f *Frame, summary string) {
	text := f.Name
	if summary != "" {
		text += ": " + summary
	}
	if kind == EventReceived {
		text += " (" + f.From.Addr().String() + ")"
	}
	h.emit(Event{Kind: kind, Group: about.Group, Peer: about.Peer, Clause: clause, Text: text, Frame: f})
}

func (h *Handset) emit(e Event) {
	if !h.env.Quiet {
		e.Time = h.env.Wall
		h.out.Events = append(h.out.Events, e)
	}
}

// label names a received frame and its sender.
func (f *Frame) label() string {
	name := f.Name
	if name == "" {
		name = "an empty datagram"
	}
	return name + " from " + f.From.Addr().String()
}
