package call

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire"
)

// ReceiveLate is Receive for a datagram that waited while the handset was not
// running. The handset learns what still stands, such as an emergency or its
// end, but answers nothing and plays nothing. No timer fires: give it all that
// waited and then Advance, so that an overdue announcement tells no old news.
func (h *Handset) ReceiveLate(now Instant, p Packet, waited time.Duration) Output {
	h.out.Packets, h.out.Events, h.out.Voice = h.out.Packets[:0], h.out.Events[:0], h.out.Voice[:0]
	f := Identify(p, h.port)
	if h.watch != nil {
		h.env.Mono, h.env.Wall = now.Mono-waited, now.Wall.Add(-waited) // its sender was not late
		h.observe(&p, f.Protocol, false)
	}
	h.env.Set(now.Mono, now.Wall)
	switch {
	case f.Protocol == MONP && h.stillStands(p.Data):
		h.env.Out = unanswering{outlet{h}}
		h.receiveMONP(&p)
		h.env.Out = outlet{h}
	case f.Protocol == SIP && f.Name != "INVITE" && h.client != nil && p.To == h.client.Local():
		h.receiveSIP(&p)
	case f.Protocol != RTP || h.recent.first("late", p.From.Addr(), now.Mono):
		h.hold(&f.Packet, f.Protocol, f.Name)
		h.scope().Drop(core.Because("", "it waited %.1f s while we were not running", waited.Seconds()))
	}
	h.frame = nil
	return h.out
}

// stillStands is true of messages that tell a state and ask for nothing.
func (h *Handset) stillStands(data []byte) bool {
	m, err := wire.Decode(data)
	if err != nil {
		return false
	}
	switch m.Type {
	case wire.GroupCallAnnouncement:
		// A basic call that goes on will be announced again.
		g := h.group(m.Group)
		return g != nil && (g.State != core.S1 || m.CallType.Rank() > 0)
	case wire.GroupCallEmergencyEnd, wire.GroupCallImminentPerilEnd, wire.GroupCallBroadcastEnd,
		wire.GroupEmergencyAlert, wire.GroupEmergencyAlertAck, wire.GroupEmergencyAlertCancel,
		wire.PrivateCallRelease, wire.PrivateEmergencyCallCancel:
		return true
	}
	return false
}

// unanswering holds back acknowledgements. An announcement is our own user's upgrade.
type unanswering struct{ outlet }

func (o unanswering) SendMONP(r core.Route, m *wire.Message) {
	if m.Type == wire.GroupCallAnnouncement {
		o.outlet.SendMONP(r, m)
	}
}
