package operator

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"time"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/wire"
)

// pollEvery is how often a wait looks at the handset's state.
const pollEvery = 10 * time.Millisecond

// maxAnswers bounds a table that peers can grow.
const maxAnswers = 1024

// session gives commands to a radio one at a time, and keeps what its events tell.
type session struct {
	ctx   context.Context
	radio *live.Radio

	// status is the handset after the last command.
	status call.Status
	// refused is the reason for which the last command was refused, if it was.
	refused string
	// refusal is the first since it was cleared, as the server's comes after the
	// command, and later ones follow from it. denied is true if it was the server's.
	refusal string
	denied  bool
	// outage is why the server was last given up.
	outage string
	// lowered is true once the server has returned the call to basic.
	lowered bool
	// trouble is the driver's last report of a fault, such as a log that stopped.
	trouble string
	// ends counts the END frames that went out.
	ends int
	// answers holds the call type that each address announced last.
	answers map[netip.Addr]string
}

func newSession(ctx context.Context, radio *live.Radio) session {
	return session{ctx: ctx, radio: radio, answers: map[netip.Addr]string{}}
}

// do carries out a command and takes in every event up to its end.
func (s *session) do(line string) error {
	s.refused = ""
	if !s.radio.Enter(s.ctx, line) || line != "status" && !s.radio.Enter(s.ctx, "status") {
		return errInterrupted
	}
	for e := range s.radio.Events() {
		if e.Kind == call.EventStatus {
			s.status = *e.Status
			if fault := s.radio.Snapshot().Fault; fault != "" {
				return errors.New(fault)
			}
			return nil
		}
		s.note(e)
	}
	return errInterrupted
}

func (s *session) note(e call.Event) {
	if e.Kind == call.EventRefused {
		s.refused = cmp.Or(e.Reason, e.Text)
	}
	if e.Kind == call.EventRefused && s.refusal == "" {
		s.refusal, s.denied = s.refused, e.Cue == call.CueDeny
	}
	if e.Kind == call.EventState && e.To == call.OutOfCoverage {
		s.outage = e.Text
	}
	if e.Machine == call.MachineType && e.Mode == call.OnNetwork && e.From != call.T0 && e.To == call.T2 {
		s.lowered = true
	}
	if e.Kind == call.EventNotice && e.Reason != "" {
		s.trouble = e.Text
	}
	if e.Frame == nil || e.Frame.Protocol != call.MONP {
		return
	}
	d := e.Frame.Decoded()
	if d.Err != nil || d.Group != s.radio.Profile().Groups[0].ID {
		return
	}
	switch m := d.MONP; {
	case e.Kind == call.EventSent && (m.Type == wire.GroupCallEmergencyEnd || m.Type == wire.GroupCallImminentPerilEnd):
		s.ends++
	case e.Kind == call.EventReceived && m.Type == wire.GroupCallAnnouncement && len(s.answers) < maxAnswers:
		s.answers[e.Frame.From.Addr()] = m.CallType.Word()
	}
}

// while takes in events for as long as busy holds.
func (s *session) while(busy func() bool) error {
	for busy() {
		time.Sleep(pollEvery)
		if err := s.do("status"); err != nil {
			return err
		}
	}
	return nil
}
