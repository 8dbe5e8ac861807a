// Package session is what a group call and a private call through a server share:
// the INVITE dialog, its offers and answers (RFC 3261 13 and 14, RFC 3264), its
// session timer, and its media.
package session

import (
	"net/netip"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/onnet/client"
	onfloor "talkaround/call/internal/onnet/floor"
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clauseExpiry = "RFC 4028 10"
	clauseOffer  = "RFC 3261 13.3.1"
	allowed      = "INVITE, ACK, CANCEL, BYE, INFO, UPDATE, MESSAGE, OPTIONS"
)

// Call is the call that a session belongs to.
type Call interface {
	media.Call
	// Title names the call in a sentence, such as "the call on Fire".
	Title() string
	// Info is the mcptt-info of our INVITEs, without indicators.
	Info() mcxml.Info
	// Informed takes the mcptt-info of a request in the call or of the answer to
	// a refresh, and reports whether it had a use for it.
	Informed(mcxml.Info) bool
	// Indicated takes each Floor Indicator.
	Indicated(floor.Indicator)
	// Pursue runs when the session is no longer Busy.
	Pursue()
	// Ended says that the session is over, and not at the user's wish. If it was
	// lost, the call may go on without us. Ended must Close the session.
	Ended(why core.Why, lost bool)
}

// Session is one call's dialog and media. It serves one dialog after another.
type Session struct {
	// Observer, if set, sees each request in the call, and reports whether it had a use for it.
	Observer func(*sipmsg.Message, mcxml.Info) bool
	core.Scope
	Media *media.Session
	Floor *onfloor.Machine
	Ports media.Ports
	// PreferUpdate refreshes by UPDATE unless the server says that it has none.
	PreferUpdate bool
	// Final is for a call that cannot be rejoined, so the server must hear of its end.
	Final bool

	client *client.Client
	call   Call
	clause string
	dialog *sipua.Dialog
	expiry *sipua.Expiry
	// invitation is the server's INVITE, until it is answered.
	invitation *sipua.Incoming
	// caller is true if the dialog began with our INVITE, and up once that or the
	// server's has had its 200.
	caller, up bool
	// retry runs after a 491, and stale is true while a refresh waits its turn.
	retry *core.Timer
	stale bool
	// answerDue is one more than the CSeq of the ACK that is to answer our offer, or 0.
	answerDue uint32
}

// New makes a session with no dialog. clause is that of the call's procedures.
func New(c *client.Client, scope core.Scope, clause string, call Call) *Session {
	s := &Session{Scope: scope, client: c, call: call, clause: clause}
	s.Media = media.NewRelayed(scope, call)
	s.Floor = onfloor.New(scope, s.Media, call.Indicated)
	s.Media.Control = s.Floor
	s.retry = c.Alarm(s.next)
	return s
}

// Identity is the server's Contact: the session identity.
func (s *Session) Identity() string { return s.dialog.Target }

// Placed reports whether there is a dialog that our own INVITE began.
func (s *Session) Placed() bool { return s.dialog != nil && s.caller }

// Moved follows a change of our own address.
func (s *Session) Moved(old netip.Addr) { s.Ports = s.Ports.Moved(old, s.Address) }

func (s *Session) begin(d *sipua.Dialog, caller bool) {
	s.dialog, s.caller = d, caller
	s.expiry = sipua.NewExpiry(s.Env, s.refresh, s.expired)
	s.expiry.Update = s.PreferUpdate
	d.OnRequest, d.OnAck = s.requested, s.acknowledged
	d.OnLost = func() {
		s.lose(core.Because("RFC 3261 13.3.1.4", "lost %s: the server did not confirm our answer", s.call.Title()))
	}
}

// Setup is an initial INVITE.
type Setup struct {
	Target   string
	Occasion media.Occasion
	// Type is a group call's, whose indicators a private call uses too.
	Type wire.CallType
	// Extra is what the INVITE has beyond a group call's.
	Extra sipua.Content
	// Progress, if set, takes each provisional response.
	Progress func(*sipmsg.Message)
	// Done takes the final response, or nil if none came. After a 2xx it is to
	// call StartFloor, and otherwise Close.
	Done func(*sipmsg.Message)
}

// Invite begins a dialog of our own.
func (s *Session) Invite(setup Setup) {
	s.begin(s.client.Dial(setup.Target, setup.Target), true)
	// The answer may come before the 200, which then need not repeat it (RFC 3261 13.2.1).
	var early []byte
	s.dialog.OnProvisional = func(r *sipmsg.Message) {
		if text := r.Part(sipmsg.SDPType); text != nil {
			early = text
		}
		if setup.Progress != nil && !s.up {
			setup.Progress(r)
		}
	}
	info := s.call.Info()
	info.Alias = s.client.ActiveAlias()
	c := client.ForService(s.content(info, wire.BasicGroupCall, setup.Type, setup.Occasion))
	c.Headers, c.Parts = append(c.Headers, setup.Extra.Headers...), append(c.Parts, setup.Extra.Parts...)
	s.expiry.Request(s.dialog, "INVITE", c, "", func(r *sipmsg.Message) {
		if !s.client.Failed(r) {
			if text := r.Part(sipmsg.SDPType); text != nil {
				early = text
			}
			s.takeAnswer(early)
			s.up = true
		}
		setup.Done(r)
	})
}

// resourcePriorities are by a call type's rank. The values are configuration;
// these are openMCX's.
var resourcePriorities = [...]string{"mcpttp.0", "mcpttp.10", "mcpttp.15"}

// content is that of an INVITE that moves the call from one type to another.
func (s *Session) content(info mcxml.Info, from, to wire.CallType, why media.Occasion) sipua.Content {
	c := s.contact()
	if from != to {
		sipua.Indicate(&info, from, to)
		c = c.With("Resource-Priority", resourcePriorities[to.Rank()])
	}
	c.Parts = []sipmsg.Part{s.offer(why), sipua.InfoPart(info)}
	return c
}

func (s *Session) contact() sipua.Content {
	return sipua.Content{}.With("Contact", s.client.Contact()).With("Allow", allowed)
}

// Busy reports whether an INVITE of ours would have to wait (RFC 3261 14.1).
func (s *Session) Busy() bool { return s.Inviting() || s.retry.Running() || s.answerDue != 0 }

// Inviting reports whether an INVITE of ours awaits its final response.
func (s *Session) Inviting() bool { return s.dialog != nil && s.dialog.Inviting() }

// Outcome is how a re-INVITE ended.
type Outcome uint8

// After Collided, Pursue says when to ask again.
const (
	Granted Outcome = iota
	Collided
	Refused
)

// Change asks the server for another type of call. The session must not be Busy.
// done gets the response, which is nil if none came.
func (s *Session) Change(from, to wire.CallType, done func(Outcome, *sipmsg.Message)) {
	why := media.Refreshing
	if to.Rank() > from.Rank() {
		why = media.Upgrading
	}
	s.request("INVITE", s.content(s.call.Info(), from, to, why), done)
}

// request sends a re-INVITE or UPDATE. Either refreshes the session.
func (s *Session) request(method string, c sipua.Content, done func(Outcome, *sipmsg.Message)) {
	s.expiry.Request(s.dialog, method, c, "", func(r *sipmsg.Message) {
		switch {
		case !s.client.Failed(r):
			if text := r.Part(sipmsg.SDPType); text != nil && method == "INVITE" {
				s.takeAnswer(text)
			}
			s.stale = false
			done(Granted, r)
		case r == nil || r.Status == 408 || r.Status == 481:
			done(Refused, r)
			s.lose(core.Because("RFC 3261 12.2.1.2", "lost %s: %s", s.call.Title(), client.Explain(r)))
			return
		case r.Status == 491:
			s.retry.StartFor(sipua.BackOff(s.Env, s.caller))
			done(Collided, r)
		default:
			s.expiry.Refused(r, s.Mono)
			done(Refused, r)
		}
		s.next()
	})
}

// next sends what waited: the user's wish first, since that refreshes too.
func (s *Session) next() {
	if s.up && !s.Busy() {
		s.call.Pursue()
	}
	if s.stale {
		s.refresh()
	}
}

func (s *Session) refresh() { s.renew(s.expiry.Update) }

// Verify asks whether the server still has the call. The answer to an INVITE
// may also tell the call's type.
func (s *Session) Verify() {
	if s.up && !s.Inviting() {
		s.renew(s.PreferUpdate && s.expiry.Update)
	}
}

func (s *Session) renew(byUpdate bool) {
	if s.stale = s.Busy(); s.stale {
		return
	}
	done := func(o Outcome, r *sipmsg.Message) {
		switch {
		case o == Granted:
			info, _ := mcxml.ParseInfo(r.Part(mcxml.InfoType))
			s.call.Informed(info)
		case o == Collided:
			s.stale = true
		case r != nil:
			s.Note(core.Because(clauseExpiry, "the server refused to refresh %s: %s", s.call.Title(), client.Explain(r)))
		}
	}
	if byUpdate {
		s.request("UPDATE", s.contact(), done)
	} else {
		s.Change(wire.BasicGroupCall, wire.BasicGroupCall, done)
	}
}

func (s *Session) expired() {
	cause := "the server did not refresh the session"
	if s.expiry.Ours() {
		cause = "the server took no refresh of the session"
	}
	s.lose(core.Because(clauseExpiry, "%s has expired: %s", s.call.Title(), cause))
}

func (s *Session) lose(why core.Why) {
	s.HangUp()
	s.call.Ended(why.With(core.CueDeny), true)
}

// HangUp tells the server that we leave, with BYE or CANCEL. Close follows.
func (s *Session) HangUp() {
	if s.dialog != nil {
		s.dialog.HangUp()
		s.seeOff()
	}
}

// Abandon stops all that is being sent to a server that is gone. Close follows.
func (s *Session) Abandon() {
	s.dialog.Abandon()
	s.seeOff()
}

func (s *Session) seeOff() {
	if s.Final && s.up {
		s.client.SeeOff(s.dialog)
	}
}

// Forget drops the dialog. PTT stays as it is, for the dialog that follows at once.
func (s *Session) Forget() {
	if s.dialog != nil {
		s.dialog.Close()
		s.expiry.Stop()
	}
	s.retry.Stop()
	s.dialog, s.invitation, s.up, s.stale, s.answerDue = nil, nil, false, false, 0
}

// Close forgets the dialog and closes the media. Nothing is sent.
func (s *Session) Close() {
	s.Forget()
	s.Media.Close()
	s.Media.Control = s.Floor
}

// Press puts PTT down; before the call is up that is only remembered.
func (s *Session) Press() {
	if s.up && s.answerDue == 0 && s.Media.Mute() {
		s.Media.RefusePTT(s.clause)
		return
	}
	s.Media.Control.Press()
}

// Release lets PTT up.
func (s *Session) Release() { s.Media.Control.Release() }
