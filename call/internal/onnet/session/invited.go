package session

import (
	"strconv"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Acceptable reports whether we can take part in the media that an INVITE or
// UPDATE offers. If not, it refuses the request and tells the user.
func (s *Session) Acceptable(in *sipua.Incoming) bool {
	text := in.Part(sipmsg.SDPType)
	if text == nil {
		return true
	}
	_, err := s.read(text)
	if err != nil {
		s.Unacceptable(in, err)
	}
	return err == nil
}

// Unacceptable refuses a request for its media, and tells the user why.
func (s *Session) Unacceptable(in *sipua.Incoming, reason error) {
	in.Respond(488, sipua.Unacceptable(sipua.Host(s.client.Local()), reason))
	s.Drop(core.Because(clauseOffer, "its SDP is unusable: %v", reason))
}

// Rings reports whether an invitation is to wait for the user (RFC 5373): if the
// caller asks for that, or the user's setting does and the caller may not override it.
func (s *Session) Rings(in *sipua.Incoming) bool {
	return sipmsg.Token(in.Get("Priv-Answer-Mode")) != "auto" &&
		(sipmsg.Token(in.Get("Answer-Mode")) == "manual" || s.Profile.User.AckRequired)
}

// Take begins the dialog of an Acceptable invitation. Ring or Answer follows.
func (s *Session) Take(in *sipua.Incoming) {
	s.invitation = in
	s.begin(in.Accept(), false)
}

// Ring tells the caller that the user is being alerted.
func (s *Session) Ring() { s.invitation.Respond(180, s.contact()) }

// Answer takes the invitation. StartFloor follows.
func (s *Session) Answer() {
	s.agree(s.invitation)
	s.invitation, s.up = nil, true
}

// Decline refuses the invitation. Close follows.
func (s *Session) Decline(status int, w sipua.Warning) {
	s.invitation.Respond(status, sipua.Content{}.Warn(w, sipua.Peer{Local: s.client.Local()}))
}

// agree answers an INVITE or UPDATE with 200. An INVITE with no offer gets ours,
// and its ACK brings the answer (RFC 3261 13.2.1).
func (s *Session) agree(in *sipua.Incoming) {
	c := s.expiry.Grant(in.Message, s.contact(), "uas")
	if text := in.Part(sipmsg.SDPType); text != nil {
		c.Parts = []sipmsg.Part{s.answer(text)}
	} else if in.Method == "INVITE" {
		sequence, _ := in.CSeq()
		c.Parts, s.answerDue = []sipmsg.Part{s.offer(media.Refreshing)}, sequence+1
	}
	s.stale = false
	in.Respond(200, c)
}

func (s *Session) acknowledged() {
	ack := s.dialog.Ack
	if sequence, _ := ack.CSeq(); s.answerDue != sequence+1 {
		return
	}
	s.answerDue = 0
	s.takeAnswer(ack.Part(sipmsg.SDPType))
	s.next()
}

// requested handles the server's requests within the call.
func (s *Session) requested(in *sipua.Incoming) {
	// With no mcptt-info, or none that can be read, nothing changes.
	info, unreadable := mcxml.ParseInfo(in.Part(mcxml.InfoType))
	switch in.Method {
	case "BYE", "CANCEL":
		in.Respond(200, sipua.Content{})
		if s.invitation != nil {
			s.invitation.Respond(487, sipua.Content{})
		}
		why := core.Because(s.clause, "the server ended %s", s.call.Title())
		if text, _ := sipmsg.Param(in.Get("Reason"), "text"); text != "" {
			why = core.Because(s.clause, "the server ended %s: %s", s.call.Title(), core.Shorten(text, 120))
		}
		s.call.Ended(why, false)
	case "OPTIONS":
		in.Respond(200, sipua.Capabilities(allowed))
	case "INFO", "MESSAGE":
		if in.Respond(200, sipua.Content{}); !s.inform(in, info) {
			s.client.Unused(in)
		}
	case "INVITE", "UPDATE":
		if !s.modify(in) {
			return
		}
		if s.inform(in, info); unreadable != nil && in.Part(mcxml.InfoType) != nil {
			s.Note(core.Because(s.clause, "the server's %s may have changed %s, but its mcptt-info cannot be read: %v", in.Method, s.call.Title(), unreadable))
		}
	default:
		in.NotAllowed(allowed)
	}
}

// inform reports whether the call or its observer had a use for a request's mcptt-info.
func (s *Session) inform(in *sipua.Incoming, info mcxml.Info) bool {
	used := s.call.Informed(info)
	return s.Observer != nil && s.Observer(in.Message, info) || used
}

// modify answers a re-INVITE or UPDATE (RFC 3261 14.2, RFC 3311 5.2), and reports
// whether with 200. A refusal leaves the session as it was.
func (s *Session) modify(in *sipua.Incoming) bool {
	negotiates := in.Method == "INVITE" || in.Part(sipmsg.SDPType) != nil
	switch {
	case negotiates && s.invitation != nil:
		in.Respond(500, sipua.Content{}.With("Retry-After", strconv.Itoa(s.Rand.IntN(11))))
	case negotiates && (s.Inviting() || s.answerDue != 0):
		in.Respond(491, sipua.Content{})
	case !s.up:
		in.Respond(200, s.contact())
	case s.Acceptable(in):
		s.agree(in)
		s.StartFloor()
		return true
	}
	return false
}
