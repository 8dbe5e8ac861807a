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

func (o outlet) SendMONP(r core.Route, m *wire.Message) {
	m.IEIs = wire.IEIs{
		ConfirmMode:   o.env.Profile.Compat.ConfirmModeIEI,
		ProbeResponse: o.env.Profile.Compat.ProbeResponseIEI,
		UserLocation:  o.env.Profile.Compat.UserLocationIEI,
	}
	// An announcement that follows a frame at once is our user's upgrade.
	if m.Type == wire.GroupCallAnnouncement || o.mayReply() {
		o.sendMessage(r, MONP, m)
	}
}

func (o outlet) SendFloor(r core.Route, m *floor.Message) {
	if o.mayReply() {
		o.sendMessage(r, Floor, m)
	}
}

func (o outlet) SendRTP(r core.Route, data []byte) { o.send(r, RTP, data, nil) }

func (o outlet) EndpointsChanged() { o.listEndpoints() }

type message interface {
	Append([]byte) ([]byte, error)
	Summary() string
}

func (h *Handset) sendMessage(r core.Route, protocol Protocol, m message) {
	data, err := m.Append(make([]byte, 0, 128)) // room for a floor message, which must be quick
	if err != nil {
		h.cannotSend(r, protocol, err)
		return
	}
	h.send(r, protocol, data, m)
}

func (h *Handset) cannotSend(r core.Route, protocol Protocol, err error) {
	core.Scope{Env: &h.env, Subject: r.Subject}.Refuse(core.Because(r.Clause, "cannot send our %s: %v", protocolWords[protocol], err))
}

// send is the one way out. m is nil for voice, which has no event.
func (h *Handset) send(r core.Route, protocol Protocol, clear []byte, m message) {
	p := Packet{
		From: netip.AddrPortFrom(h.env.Address, r.FromPort), To: r.To,
		Data: clear, DSCP: dscp(r.Priority), TTL: ttl, Transport: r.Transport,
	}
	if r.Key != nil {
		var err error
		if p.Data, err = r.Key.Seal(clear, protocol == Floor); err != nil {
			h.cannotSend(r, protocol, err)
			return
		}
	}
	nth := len(h.out.Packets)
	h.out.Packets = append(h.out.Packets, p)
	if !h.env.Quiet {
		at := h.now()
		h.later(func() { h.tellSent(at, nth, r, protocol, clear, m) })
	}
}

// dscp stands in for the ProSe per-packet priority, which plain IP lacks:
// priorities 1 to 8 become the class selectors CS7 to CS0.
func dscp(priority uint8) uint8 { return (8 - min(max(priority, 1), 8)) << 3 }
