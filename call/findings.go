package call

import (
	"cmp"
	"fmt"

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
	w.alarm = h.env.Alarm(func() {
		at := h.env.Mono
		h.later(func() { h.report(w.checker.Advance(at)) })
	})
	h.watch = w
}

// observe is for the second half of a step.
func (h *Handset) observe(at Instant, f *Frame, sent bool) {
	w := h.watch
	if w.packets++; sent {
		w.own[w.packets%len(w.own)] = w.packets
	}
	if h.link != nil {
		h.link.Saw(f, sent)
	}
	h.judge(at, w.packets, f)
}

func (h *Handset) judge(at Instant, number int, f *Frame) {
	h.report(h.watch.checker.Add(check.Frame{
		Number: number, At: at.Mono, Wall: at.Wall,
		From: f.From, To: f.To, TTL: f.TTL, Protocol: f.Protocol, Data: f.Data, Reading: f.Reading,
	}))
}

func (h *Handset) report(findings []check.Finding) {
	w := h.watch
	for _, f := range findings {
		if f.User == h.env.Me() || w.own[f.Frame%len(w.own)] == f.Frame && f.Sender == h.env.Address.WithZone("") {
			continue
		}
		mode := OffNetwork
		if f.OnNetwork() {
			// Of all the clients, a handset sees only itself.
			if mode = OnNetwork; f.User != check.Server {
				continue
			}
		}
		who := cmp.Or(core.Name(f.User).String(), f.Sender.String())
		text := fmt.Sprintf("%s, %s: expected %s; saw %s", f.Severity, wire.Printable(who), f.Expected, f.Seen)
		h.emit(Event{Kind: EventFinding, Mode: mode, Text: text, Clause: f.Clause, Finding: &f})
	}
	if at, ok := w.checker.Next(); ok {
		w.alarm.StartFor(max(at-h.env.Mono, 0))
	}
}
