package call

import (
	"cmp"
	"fmt"
	"net/netip"
	"time"

	"talkaround/call/check"
	"talkaround/call/internal/core"
	"talkaround/wire"
)

// watch puts every packet in and out before the checker, so that a handset's
// findings are those that `talkaround check` would give on its capture.
type watch struct {
	checker *check.Checker
	// packets numbers them as that capture does.
	packets int
	alarm   *core.Timer
	// own is the numbers of the latest packets sent. An address cannot tell:
	// another handset may share it.
	own [64]int
}

func (h *Handset) startWatch() {
	w := &watch{checker: check.New(h.env.Profile, false)}
	w.alarm = h.env.Alarm(func() { h.report(w.checker.Advance(h.env.Mono)) })
	h.watch = w
}

func (h *Handset) observe(p *Packet, protocol Protocol, sent bool) {
	w := h.watch
	if w.packets++; sent {
		w.own[w.packets%len(w.own)] = w.packets
	}
	h.report(w.checker.Add(check.Frame{
		Number: w.packets, At: h.env.Mono, Wall: h.env.Wall,
		From: p.From, To: p.To, TTL: p.TTL, Protocol: protocol, Data: p.Data,
	}))
}

func (h *Handset) report(findings []check.Finding) {
	w := h.watch
	for _, f := range findings {
		if f.User == h.env.Me() || w.own[f.Frame%len(w.own)] == f.Frame && f.Sender == h.env.Address.WithZone("") {
			continue
		}
		who := cmp.Or(core.Name(f.User).String(), f.Sender.String())
		text := fmt.Sprintf("%s, %s: expected %s; saw %s", f.Severity, wire.Printable(who), f.Expected, f.Seen)
		h.emit(Event{Kind: EventFinding, Text: text, Clause: f.Clause, Finding: &f})
	}
	if at, ok := w.checker.Next(); ok {
		w.alarm.StartFor(max(at-h.env.Mono, 0))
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
