package trace

import (
	"fmt"
	"net/netip"

	"talkaround/call"
	"talkaround/wire"
)

// maxTallied bounds the kinds of protection that are told apart in one capture.
const maxTallied = 256

// Variant is one way in which a sender protects what it sends.
type Variant struct {
	From netip.Addr
	call.Protection
	// First is the number of the first frame.
	Count, First int
}

func (v Variant) String() string {
	return fmt.Sprintf("%s sends %s (%s)", sender(v.From), &v.Protection, v.span())
}

func (v Variant) span() string {
	if v.Count == 1 {
		return fmt.Sprintf("frame %d", v.First)
	}
	return fmt.Sprintf("%d packets, from frame %d", v.Count, v.First)
}

func sender(a netip.Addr) string {
	if !a.IsValid() {
		return "a sender"
	}
	return wire.Printable(a.String())
}

// tally counts frames by sender and protection. Faults and variants have a
// bound each, so that strangers cannot crowd out what was opened.
type tally struct {
	list  []*Variant
	index map[Variant]*Variant
}

// add reports whether the frame is the first of its kind.
func (t *tally) add(f *Frame, p call.Protection) bool {
	kind := Variant{From: f.From.Addr(), Protection: p}
	if kind.News = false; p.Refused() { // voice and floor control count as one
		kind.Control, kind.ROC, kind.Standard = false, false, false
	}
	if t.index[kind] == nil && len(t.list) >= maxTallied {
		if !p.Refused() {
			return false
		}
		kind = Variant{Protection: call.Protection{Fault: p.Fault}}
	}
	v := t.index[kind]
	if v == nil {
		if t.index == nil {
			t.index = map[Variant]*Variant{}
		}
		v = new(kind)
		v.First, t.index[kind], t.list = f.Number, v, append(t.list, v)
	}
	v.Count++
	return v.Count == 1
}

// protections is what the frames of a capture, or of the air, came with.
type protections struct {
	opened, refused tally
	tell            func(words string)
}

func (t *protections) add(f *Frame) {
	p := f.Protection()
	switch {
	case p == nil || f.Cut:
	case !p.Refused():
		if t.opened.add(f, *p) && t.tell != nil {
			t.tell(fmt.Sprintf("%s sends %s", sender(f.From.Addr()), p))
		}
	case t.refused.add(f, *p) && t.tell != nil:
		t.tell("passing over voice or floor control " + t.refused.list[len(t.refused.list)-1].gap().Why)
	}
}

// gap describes frames that were refused.
func (v Variant) gap() Gap {
	g := Gap{Cause: Cause(v.Fault), Count: v.Count, First: v.First, Why: fmt.Sprintf("from %s: %s", sender(v.From), &v.Protection)}
	if v.MKIOctets == 0 && v.Fault != call.FaultUnprotected {
		g.Why = "from more senders, or with more keys, than can be listed"
	}
	if v.Fault == call.FaultNoKey {
		g.Cause, g.Why = Encrypted, g.Why+"; give a --profile that has it"
	}
	return g
}

func (t *protections) notes() (notes []string) {
	for _, v := range t.refused.list {
		verb := "could not open"
		if v.Fault == call.FaultUnprotected || v.Fault == call.FaultReplay {
			verb = "passed over"
		}
		notes = append(notes, fmt.Sprintf("%s voice or floor control (%s) %s", verb, v.span(), v.gap().Why))
	}
	for _, v := range t.opened.list {
		notes = append(notes, v.String())
	}
	return notes
}

// Variants lists how the frames that were opened had been protected. It is
// complete once Next has returned an error.
func (r *Reader) Variants() (all []Variant) {
	for _, v := range r.protections.opened.list {
		all = append(all, *v)
	}
	return all
}

// OnProtection has Run call f once for each sender's variant, and once for each
// cause that keeps a sender's frames from being opened.
func (l *Listener) OnProtection(f func(words string)) { l.protections.tell = f }
