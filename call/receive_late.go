package call

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/traffic"
	"talkaround/wire"
)

// ReceiveLate is Receive for a datagram that waited while the handset was not
// running. The handset learns what still stands, such as an emergency or its
// end, but answers nothing and plays nothing. No timer fires: give it all that
// waited and then Advance, so that an overdue announcement tells no old news.
func (h *Handset) ReceiveLate(now Instant, p Packet, waited time.Duration) Output {
	h.out.reset()
	h.env.Set(now.Mono, now.Wall)
	if h.attempt != nil {
		h.attempt.overslept = true
	}
	var r traffic.Reading
	to := h.read(Instant{Mono: now.Mono - waited, Wall: now.Wall.Add(-waited)}, &p, &r) // its sender was not late
	switch {
	case r.Protocol == MONP && r.Err == nil && h.stillStands(r.MONP):
		h.env.Out = unanswering{outlet{h}}
		h.deliver(&p, &r, to)
		h.env.Out = outlet{h}
	case to.protocol == SIP && (r.SIP == nil || r.SIP.Method != "INVITE"):
		h.deliver(&p, &r, to)
	case r.Protocol != RTP && !r.Aside() || h.firstFrom("late", p.From.Addr()):
		h.scope().Drop(core.Because("", "it waited %.1f s while we were not running", waited.Seconds()))
	}
	h.frame = nil
	h.tell()
	return h.out
}

// stillStands is true of messages that tell a state and ask for nothing.
func (h *Handset) stillStands(m *wire.Message) bool {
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
