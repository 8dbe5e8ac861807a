package sipua

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"strings"

	"github.com/icholy/digest"

	"talkaround/wire/sipmsg"
)

const (
	// maxChallenges bounds the rounds of challenges to one request, and the
	// realms that a dialog answers.
	maxChallenges = 6
	// maxNonces bounds the nonces whose uses are counted.
	maxNonces = 32
)

// hashes has the algorithms of RFC 8760 2.1, each of which has a "-sess" form too.
var hashes = map[string]func() hash.Hash{"": md5.New, "MD5": md5.New, "SHA-256": sha256.New, "SHA-512-256": sha512.New512_256}

func algorithm(name string) (base string, session bool) {
	return strings.CutSuffix(strings.ToUpper(name), "-SESS")
}

// Digest computes a request's credentials. The library lacks the "-sess"
// algorithms (RFC 7616 3.4.2), and needs to be given the body.
func Digest(c digest.Challenge, o digest.Options, body []byte) (*digest.Credentials, error) {
	name := c.Algorithm
	base, session := algorithm(name)
	if hashes[base] == nil {
		return nil, errors.New("its algorithm is unknown")
	}
	sum := func(parts ...string) string {
		h := hashes[base]()
		h.Write([]byte(strings.Join(parts, ":")))
		return fmt.Sprintf("%x", h.Sum(nil))
	}
	if c.Algorithm = base; session {
		o.A1 = sum(sum(o.Username, c.Realm, o.Password), c.Nonce, o.Cnonce)
	}
	o.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
	credentials, err := digest.Digest(&c, o)
	if err == nil {
		credentials.Algorithm = name
	}
	return credentials, err
}

// realm is who asks for credentials. header is the one that answers it.
type realm struct{ header, name string }

type challenge struct {
	realm
	digest.Challenge
}

// demands gives the topmost challenge of each realm that we can answer (RFC 8760
// 2.4), and names what the other realms ask for.
func demands(r *sipmsg.Message) (usable []challenge, foreign []string) {
	unmet := map[realm]string{}
	for _, header := range [][2]string{{"WWW-Authenticate", "Authorization"}, {"Proxy-Authenticate", "Proxy-Authorization"}} {
		for _, given := range r.Challenges(header[0]) {
			p := given.Params
			c := challenge{realm{header[1], p["realm"]}, digest.Challenge{
				Realm: p["realm"], Nonce: p["nonce"], Opaque: p["opaque"], Algorithm: p["algorithm"],
				QOP:   strings.Fields(strings.ToLower(strings.ReplaceAll(p["qop"], ",", " "))),
				Stale: strings.EqualFold(p["stale"], "true"), Userhash: strings.EqualFold(p["userhash"], "true"),
			}}
			switch base, session := algorithm(c.Algorithm); {
			case slices.ContainsFunc(usable, c.sameRealm):
			case given.Scheme != "digest":
				unmet[c.realm] = given.Scheme
			case hashes[base] == nil:
				unmet[c.realm] = c.Algorithm
			case !c.SupportsQOP("auth") && !c.SupportsQOP("auth-int") && (len(c.QOP) > 0 || session):
				unmet[c.realm] = "qop=" + p["qop"]
			default:
				usable = append(usable, c)
				delete(unmet, c.realm)
			}
		}
	}
	for _, name := range unmet {
		foreign = append(foreign, name)
	}
	slices.Sort(foreign)
	return usable, foreign
}

func (c challenge) sameRealm(o challenge) bool { return c.realm == o.realm }

// Unanswerable names the scheme or algorithm that a 401 or 407 demands, if it
// has no challenge that a password can answer.
func Unanswerable(r *sipmsg.Message) (demand string, is bool) {
	usable, foreign := demands(r)
	return cmp.Or(foreign...), len(usable) == 0
}

// authorize takes up a response's challenges. It reports false if there is
// nothing new to answer: a realm that asks again has refused our password.
func (t *transaction) authorize(r *sipmsg.Message) bool {
	d := t.dialog
	if r.Status != 401 && r.Status != 407 || d.agent.Password == "" || t.rounds >= maxChallenges {
		return false
	}
	usable, _ := demands(r)
	news := false
	for _, c := range usable[:min(len(usable), maxChallenges)] {
		news = news || c.Stale || !slices.Contains(t.answered, c.realm)
		t.answered = append(t.answered, c.realm)
		d.challenges = append(slices.DeleteFunc(d.challenges, c.sameRealm), c)
	}
	d.challenges = d.challenges[max(len(d.challenges)-maxChallenges, 0):]
	t.rounds++
	return news
}

// Authenticates reports whether the dialog's requests carry our password's proof.
func (d *Dialog) Authenticates() bool { return len(d.challenges) > 0 }

// nonceUse counts the requests made with a nonce, which may span dialogs. They
// share a cnonce, as a "-sess" algorithm needs.
type nonceUse struct {
	nonce, cnonce string
	count         int
}

func (a *Agent) use(nonce string) nonceUse {
	i := slices.IndexFunc(a.nonces, func(u nonceUse) bool { return u.nonce == nonce })
	if i < 0 {
		a.nonces = append(a.nonces[max(len(a.nonces)+1-maxNonces, 0):], nonceUse{nonce: nonce, cnonce: a.Token()})
		i = len(a.nonces) - 1
	}
	a.nonces[i].count++
	return a.nonces[i]
}

// sign answers each challenge that the dialog has met (RFC 3261 22.2, 22.3).
func (d *Dialog) sign(m *sipmsg.Message) {
	a := d.agent
	for _, c := range d.challenges {
		use := a.use(c.Nonce)
		credentials, err := Digest(c.Challenge, digest.Options{
			Method: m.Method, URI: m.URI, Username: a.Username, Password: a.Password, Cnonce: use.cnonce, Count: use.count,
		}, m.Body)
		if err == nil {
			m.Add(c.header, credentials.String())
		}
	}
}
