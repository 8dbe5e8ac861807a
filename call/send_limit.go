package call

import (
	"net/netip"
	"time"
)

// A sender that keeps the rules asks at most every 40 ms, and a whole crowd may
// ask at once.
const (
	senderGap, senderBurst = 40 * time.Millisecond, 50
	totalGap, totalBurst   = 20 * time.Millisecond, 500
)

// throttle keeps a flood of requests from making us flood the air with replies.
type throttle struct {
	// asker is the sender of the packet being handled, or zero.
	asker netip.Addr
	// senders share buckets by their address's last octet, so the table is fixed.
	senders  *[256]bucket
	total    bucket
	withheld uint64
}

// bucket is the time by which all that was let through has been paid for.
type bucket time.Duration

func (b bucket) has(now, gap time.Duration, burst int) bool {
	return time.Duration(b)-now < gap*time.Duration(burst)
}

func (b *bucket) take(now, gap time.Duration) { *b = bucket(max(time.Duration(*b), now) + gap) }

// mayReply reports whether a frame may go out now. What a command or a timer
// sends always may.
func (h *Handset) mayReply() bool {
	t, now := &h.throttle, h.env.Mono
	if !t.asker.IsValid() {
		return true
	}
	if t.senders == nil {
		t.senders = new([256]bucket)
	}
	sender := &t.senders[t.asker.As16()[15]]
	if sender.has(now, senderGap, senderBurst) && t.total.has(now, totalGap, totalBurst) {
		sender.take(now, senderGap)
		t.total.take(now, totalGap)
		return true
	}
	if t.withheld++; h.recent.first("flood", netip.Addr{}, now) {
		h.emit(Event{Kind: EventNotice, Text: "too many frames ask for a reply, " + t.asker.String() + "'s among them: some get none"})
	}
	return false
}
