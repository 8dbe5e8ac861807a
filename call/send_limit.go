package call

import (
	"net/netip"
	"time"

	"talkaround/call/internal/core"
)

// A sender that keeps the rules asks at most every 40 ms, and a whole crowd may
// ask at once.
var (
	senderRate = core.Rate{Gap: 40 * time.Millisecond, Burst: 50}
	totalRate  = core.Rate{Gap: 20 * time.Millisecond, Burst: 500}
)

// throttle keeps a flood of requests from making us flood the air with replies.
type throttle struct {
	// asker is the sender of the packet being handled, or zero.
	asker netip.Addr
	// senders share buckets by their address's last octet, so the table is fixed.
	senders  *[256]core.Bucket
	total    core.Bucket
	withheld uint64
}

// mayReply reports whether a frame may go out now. What a command or a timer
// sends always may.
func (h *Handset) mayReply() bool {
	t, now := &h.throttle, h.env.Mono
	if !t.asker.IsValid() {
		return true
	}
	if t.senders == nil {
		t.senders = new([256]core.Bucket)
	}
	sender := &t.senders[t.asker.As16()[15]]
	if sender.Has(senderRate, now) && t.total.Has(totalRate, now) {
		*sender, t.total = sender.Take(senderRate, 1, now), t.total.Take(totalRate, 1, now)
		return true
	}
	if t.withheld++; h.recent.first("flood", netip.Addr{}, now) {
		h.scope().Note(core.Because("", "too many frames ask for a reply, %s's among them: some get none", t.asker))
	}
	return false
}
