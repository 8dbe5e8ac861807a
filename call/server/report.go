package server

import (
	"cmp"
	"fmt"

	"talkaround/call"
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/sipmsg"
)

func (s *Server) emit(e call.Event) {
	e.Mode = call.OnNetwork
	e.Time, e.Text, e.Reason = s.env.Wall, wire.Printable(e.Text), wire.Printable(e.Reason)
	s.out.Events = append(s.out.Events, e)
}

func (s *Server) note(group, clause, format string, args ...any) {
	s.emit(call.Event{Kind: call.EventNotice, Group: group, Clause: clause, Text: fmt.Sprintf(format, args...)})
}

// hold makes a packet the frame that this step's events refer to. SIP may come
// to any port by mistake, so every frame is redacted.
func (s *Server) hold(p call.Packet, protocol call.Protocol, name string) {
	p.Data = sipmsg.Redact(p.Data)
	s.frame = &call.Frame{Packet: p, Protocol: protocol, Name: name}
}

// drop reports that the frame held was ignored.
func (s *Server) drop(clause, format string, args ...any) {
	reason := fmt.Sprintf(format, args...)
	s.emit(call.Event{
		Kind: call.EventDropped, Clause: clause, Frame: s.frame, Reason: reason,
		Text: fmt.Sprintf("ignored %s from %s: %s", s.frame.Name, s.frame.From, reason),
	})
}

func (s *Server) emitFrame(kind call.EventKind, group string, f *call.Frame, summary string) {
	other := f.To
	if kind == call.EventReceived {
		other = f.From
	}
	text := f.Name
	if summary != "" {
		text += ": " + summary
	}
	s.emit(call.Event{Kind: kind, Group: group, Frame: f, Text: fmt.Sprintf("%s (%s)", text, other)})
}

// outcome is a response's status and phrase.
func outcome(m *sipmsg.Message) string { return fmt.Sprintf("%d %.60s", m.Status, m.Reason) }

// refusal is a final response that says no, and its cause in plain words.
type refusal struct {
	status                int
	warning               sipua.Warning
	group, clause, reason string
	content               sipua.Content
}

func refused(status int, clause, format string, args ...any) *refusal {
	return &refusal{status: status, clause: clause, reason: fmt.Sprintf(format, args...)}
}

func (r *refusal) warn(w sipua.Warning) *refusal {
	r.warning = w
	return r
}

func (r *refusal) with(name, value string) *refusal {
	r.content = r.content.With(name, value)
	return r
}

// refuse answers a request with r, if that is not nil.
func (s *Server) refuse(in *sipua.Incoming, group string, r *refusal) {
	if r == nil {
		return
	}
	if r.status == 405 {
		r.status = in.MethodStatus()
	}
	in.Respond(r.status, r.content.Warn(r.warning, in.From))
	status := fmt.Sprint(r.status)
	if r.warning != 0 {
		status += fmt.Sprintf(", warning %d", r.warning)
	}
	s.note(cmp.Or(r.group, group), r.clause, "refused %.60s from %.255s (%s): %s", in.Method, sipmsg.URI(in.Get("From")), status, r.reason)
}
