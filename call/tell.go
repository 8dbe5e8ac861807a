package call

import (
	"talkaround/call/internal/core"
	"talkaround/wire"
)

// A step has two halves. In the first the machines act, and only note what is
// to be told. In the second the packets leave, and then events are worded and
// frames checked, so that neither delays a reply.

// Link is the network, for a driver that wants a step's packets without delay.
// Of the handset's methods it may call only Endpoints.
type Link interface {
	// Send puts a packet on the network. An error makes its event a dropped one.
	Send(Packet) error
	// Saw is given each packet that came in or left, as the handset read it.
	// Findings number frames in this order. A quiet handset never calls it.
	Saw(f *Frame, sent bool)
}

// SetLink has every step send its packets before it returns. Its Output still
// lists them.
func (h *Handset) SetLink(l Link) { h.link = l }

// teller is the state of a step's second half.
type teller struct {
	link   Link
	untold []func()
	// failures holds the link's answer for each of the step's packets.
	failures []error
}

// later puts something off until the step's packets have left. It keeps its
// place among the events.
func (h *Handset) later(tell func()) { h.untold = append(h.untold, tell) }

func (h *Handset) tell() {
	h.failures = h.failures[:0]
	if h.link != nil {
		for _, p := range h.out.Packets {
			h.failures = append(h.failures, h.link.Send(p))
		}
	}
	for _, tell := range h.untold {
		tell()
	}
	clear(h.untold)
	h.untold = h.untold[:0]
}

// emit is for the second half.
func (h *Handset) emit(e Event) {
	e.Time = h.env.Wall
	h.out.Events = append(h.out.Events, e)
}

func (o outlet) Report(r core.Report) {
	if o.attempt != nil {
		o.noteForAttempt(&r)
	}
	frame, command := o.frame, o.command
	o.later(func() { o.tellReport(&r, frame, command) })
}

func (h *Handset) tellReport(r *core.Report, frame *Frame, command Command) {
	e := Event{
		Kind: EventKind(r.Kind), Group: r.Group, Peer: r.Peer, Mode: modeOf(r.OnNetwork), Text: r.Text(), Clause: r.Clause,
		Cue: Cue(r.Cue), Topic: Topic(r.Topic), Timer: r.Timer, Machine: r.Machine, From: State(r.From), To: State(r.To),
	}
	switch {
	case r.Kind == core.Dropped && frame != nil:
		e.Frame, e.Reason = frame, e.Text
		e.Text = "ignored " + frame.label() + ": " + e.Reason
	case r.Kind == core.Refused:
		e.Reason = e.Text
		if command.row != nil {
			e.Text = wire.Printable(command.String()) + " refused: " + e.Reason
		}
	}
	h.emit(e)
}

// tellReceived reports the frame of this step, or one message of it.
func (h *Handset) tellReceived(about core.Subject, m message) {
	if f := h.frame; f != nil {
		h.later(func() {
			e := frameEvent(EventReceived, about, f, m)
			e.Text += " (" + f.From.Addr().String() + ")"
			h.emit(e)
		})
	}
}

// tellSent reports the step's nth packet.
func (h *Handset) tellSent(at Instant, nth int, r core.Route, protocol Protocol, clear []byte, m message) {
	p := h.out.Packets[nth]
	f := frameOf(p, h.reader.ReadOwn(p.toReadWith(r.Key), clear, protocol))
	var err error
	if h.link != nil {
		err = h.failures[nth]
	}
	if err == nil {
		h.observe(at, f, true)
	}
	if m == nil {
		return
	}
	e := frameEvent(EventSent, r.Subject, f, m)
	if e.Clause = r.Clause; err != nil {
		e.Kind, e.Text, e.Reason = EventDropped, f.Name+" was not sent", wire.Printable(err.Error())
	}
	h.emit(e)
}

func frameEvent(kind EventKind, about core.Subject, f *Frame, m message) Event {
	text := f.Name
	if summary := m.Summary(); summary != "" {
		text += ": " + summary
	}
	return Event{Kind: kind, Group: about.Group, Peer: about.Peer, Mode: modeOf(about.OnNetwork), Text: text, Frame: f}
}
