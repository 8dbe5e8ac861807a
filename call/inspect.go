package call

import (
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire"
)

// skewAllowed covers whole-second times and the stamps of quick changes.
const skewAllowed = 5 * time.Second

// inspect warns of what a decodable frame shows about its sender.
func (h *Handset) inspect(g *group, m *wire.Message, from netip.Addr) {
	if m.IEIs != (wire.IEIs{}) && h.recent.first("decimal", from, h.env.Mono) {
		h.scope().Find(core.Because(clauseMONP,
			"%s reads the optional element identifiers as decimal; if it ignores ours, set [compat] to match", from))
	}
	if g == nil || m.LastChangeTime == 0 {
		return
	}
	age := h.env.Wall.Sub(time.Unix(max(m.LastChangeTime, m.StartTime), 0)).Round(time.Second)
	oldest := g.Config.MaxDuration
	switch {
	case m.CallType == wire.EmergencyGroupCall:
		oldest = g.Config.EmergencyLapse
	case m.CallType == wire.ImminentPerilGroupCall:
		oldest = g.Config.PerilLapse
	case m.Type != wire.GroupCallAnnouncement:
		// An END is repeated for a few seconds only.
		oldest = 30 * time.Second
	}
	const clause = "24.379 10.2.3.4.1.1"
	switch {
	case age < -skewAllowed && h.recent.first("skew", from, h.env.Mono):
		g.Find(core.Because(clause, "clock skew: a time from %s is %s ahead of our clock", from, age.Abs()))
	case age > oldest+skewAllowed && h.recent.first("skew", from, h.env.Mono):
		g.Find(core.Because(clause, "clock skew: a time from %s is %s old, more than the %s possible", from, age, oldest))
	}
}

// recent lets a report through once a minute for each topic and sender.
type recent struct {
	seen  map[topic]struct{}
	since time.Duration
}

type topic struct {
	what string
	from netip.Addr
}

func (r *recent) first(what string, from netip.Addr, now time.Duration) bool {
	if r.seen == nil || now-r.since > time.Minute {
		r.seen, r.since = map[topic]struct{}{}, now
	}
	const most = 256
	t := topic{what, from}
	if _, ok := r.seen[t]; ok || len(r.seen) >= most {
		return false
	}
	r.seen[t] = struct{}{}
	return true
}
