package server

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/icholy/digest"

	"talkaround/call/internal/sipua"
)

const (
	clauseDigest = "RFC 3261 22.4"

	nonceLife = time.Minute
	realm     = "talkaround"
)

// authenticate lets a REGISTER pass, refuses it, or answers it with a challenge.
// It offers MD5, which every client has, and takes the others of RFC 8760 too.
func (s *Server) authenticate(in *sipua.Incoming, id string) *refusal {
	password := string(s.config.Profile.Server.Password)
	if password == "" {
		return nil
	}
	challenge := digest.Challenge{Realm: realm, Algorithm: "MD5", QOP: []string{"auth"}}
	if given := credentials(in); given != nil {
		right, err := sipua.Digest(
			digest.Challenge{Realm: realm, Nonce: given.Nonce, Algorithm: given.Algorithm, QOP: strings.Fields(given.QOP)},
			digest.Options{
				Method: in.Method, URI: given.URI, Username: given.Username, Password: password,
				Cnonce: cmp.Or(given.Cnonce, "none"), Count: given.Nc,
			}, in.Body)
		if err != nil || !hmac.Equal([]byte(right.Response), []byte(given.Response)) {
			return refused(403, clauseDigest, "the password is wrong")
		}
		stamp, _, _ := strings.Cut(given.Nonce, ".")
		issued := seconds(stamp, 0)
		if s.env.Mono-issued <= nonceLife && hmac.Equal([]byte(given.Nonce), []byte(s.nonce(issued, id, in.From))) {
			return nil
		}
		challenge.Stale = true
	}
	challenge.Nonce = s.nonce(s.env.Mono, id, in.From)
	in.Respond(401, sipua.Content{}.With("WWW-Authenticate", challenge.String()))
	return nil
}

// credentials finds those for our realm; others may be a proxy's. An IMS client's
// first REGISTER has some with an empty response.
func credentials(in *sipua.Incoming) *digest.Credentials {
	for _, value := range in.All("Authorization") {
		if given, err := digest.ParseCredentials(value); err == nil && given.Realm == realm && given.Response != "" {
			return given
		}
	}
	return nil
}

// nonce is good for one user at one address, so that overheard credentials are
// of no use elsewhere.
func (s *Server) nonce(at time.Duration, id string, from sipua.Peer) string {
	mac := hmac.New(sha256.New, []byte(s.nonceKey))
	fmt.Fprintln(mac, count(at), from.Address.Addr(), id)
	return fmt.Sprintf("%s.%x", count(at), mac.Sum(nil)[:16])
}
