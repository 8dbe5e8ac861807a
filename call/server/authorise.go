package server

import (
	"crypto/hmac"

	"talkaround/call/internal/sipua"
)

const clauseAuthorise = "24.379 7.2.2"

// authorised reports whether a user may have the MCPTT service. A server whose
// profile lists no token asks for none.
func (s *Server) authorised(u *user) bool { return u.bound || len(s.config.Profile.Lab.Tokens) == 0 }

// holder is the MCPTT ID that a token stands for, or "" if there is no token or
// none is asked for.
func (s *Server) holder(token string) (string, *refusal) {
	tokens := s.config.Profile.Lab.Tokens
	if token == "" || len(tokens) == 0 {
		return "", nil
	}
	for _, t := range tokens {
		if hmac.Equal([]byte(t.Value), []byte(token)) {
			return t.ID, nil
		}
	}
	return "", refused(403, clauseAuthorise, "its access token is not one of the profile's").warn(sipua.WarnAuthorisation)
}

// name binds an MCPTT ID to a SIP identity, in place of any other that had it.
func (s *Server) name(u *user, id string) {
	if u.bound && u.id == id {
		return
	}
	for other := s.namesake(u, id); other != nil; other = s.namesake(u, id) {
		s.forget(other, "has come in with another SIP identity")
	}
	if u.bound {
		s.dismiss(u, "its handset now has another user")
	}
	u.id, u.bound = id, true
	s.note("", clauseAuthorise, "the SIP identity %s is the user %s", u.identity, id)
}

// claim takes a client's word for its MCPTT ID, where no token is asked for. It
// holds only for a user who has published no group or alias yet.
func (s *Server) claim(u *user, id string) *refusal {
	if len(s.config.Profile.Lab.Tokens) > 0 || id == u.id || !usable(id) || s.group(id) != nil || len(u.groups.ids)+len(u.aliases.ids) > 0 {
		return nil
	}
	if other := s.namesake(u, id); other != nil {
		return refused(403, clauseAuthorise, "%s is in use by the SIP identity %s", id, other.identity)
	}
	s.name(u, id)
	return nil
}

// publishSettings takes the PUBLISH that has a client's token and answer mode.
// The mode is the client's to apply: everyone is invited alike.
func (s *Server) publishSettings(in *sipua.Incoming) *refusal {
	u, no := s.claimant(in)
	if no != nil {
		return no
	}
	info, no := readInfo(in.Message)
	if no != nil {
		return no
	}
	if seconds(in.Get("Expires"), forever) == 0 {
		if no := s.renew(in, &u.settings); no != nil || len(s.config.Profile.Lab.Tokens) == 0 || !u.bound {
			return no
		}
		s.note("", clauseAuthorise, "%s logged off", u.id)
		s.dismiss(u, "it has logged off")
		u.bound = false
		return nil
	}
	switch id, no := s.holder(info.AccessToken); {
	case no != nil:
		return no
	case id != "":
		s.name(u, id)
	case !s.authorised(u):
		return refused(403, clauseAuthorise, "it has no access token").warn(sipua.WarnAuthorisation)
	}
	if no := s.claim(u, info.RequestURI); no != nil {
		return no
	}
	if no := s.takeKey(u, in); no != nil {
		return no
	}
	return s.renew(in, &u.settings)
}
