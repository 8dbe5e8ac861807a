package server

import (
	"bytes"
	"cmp"
	"errors"

	"talkaround/call/internal/secure"
	"talkaround/call/internal/sipua"
	"talkaround/call/keys"
	"talkaround/wire/sipmsg"
)

const clauseKey = "33.180"

// clientKey is a user's client-server key (CSK), which protects its floor control.
type clientKey struct {
	// csk is nil for a user whose floor control is in clear.
	csk *secure.Key
	// keyMessage brought the key, and comes again with each refresh.
	keyMessage []byte
}

// UseKeys lets the server open its clients' keys for floor control. The ring needs
// the key set of the service URI. Voice passes through unopened, and needs none.
func (s *Server) UseKeys(ring *keys.Ring) { s.ring = ring }

// takeKey follows the key in a PUBLISH of settings. Opening one takes tens of
// milliseconds, which only a user whose signature is good can make us spend.
func (s *Server) takeKey(u *user, in *sipua.Incoming) *refusal {
	message := in.Part(sipmsg.MIKEYType)
	switch {
	case len(in.Body) == 0 || bytes.Equal(message, u.keyMessage):
		return nil
	case len(message) == 0:
		u.clientKey = clientKey{}
		return nil
	}
	key, err := s.openKey(message, u.id, cmp.Or(s.config.Profile.Server.URI, in.URI))
	if err != nil {
		return refused(403, clauseKey, "its key for floor control does not open: %v", err).warn(sipua.WarnKeyMessage)
	}
	u.clientKey = clientKey{secure.Client(key.Secret, key.ID, key.Rand), bytes.Clone(message)}
	s.note("", clauseKey, "the floor control of %s is encrypted with key %08x", u.id, key.ID)
	return nil
}

func (s *Server) openKey(message []byte, from, service string) (keys.Key, error) {
	if !s.ring.Has(service) {
		return keys.Key{}, errors.New(`the profile's [keys] folder has no key set of ` + clip(service) + `; name that as a user to "keys init"`)
	}
	offer, err := s.ring.VerifyClientKey(message, from, service, s.env.Wall)
	if err != nil {
		return keys.Key{}, err
	}
	return offer.Open()
}

// openFloor gives a floor message of the user's in clear.
func (k *clientKey) openFloor(data []byte) ([]byte, error) {
	if k.csk == nil {
		if secure.IsControl(data) {
			return nil, errors.New("it is encrypted, and its sender has given us no key")
		}
		return data, nil
	}
	switch clear, how := k.csk.Open(data, true); {
	case how == nil:
		return nil, errors.New("it is not encrypted with the key that its sender gave us")
	case how.Refused():
		return nil, errors.New(how.String())
	default:
		return clear, nil
	}
}

func (k *clientKey) sealFloor(clear []byte) ([]byte, error) {
	if k.csk == nil {
		return clear, nil
	}
	return k.csk.Seal(clear, true)
}

// opened is a floor message as a Frame's Clear has it: only if it was encrypted.
func (k *clientKey) opened(clear []byte) []byte {
	if k.csk == nil {
		return nil
	}
	return clear
}
