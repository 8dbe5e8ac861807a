package call

import (
	"net/netip"
	"time"
)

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
