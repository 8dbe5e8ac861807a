package sipua_test

import (
	"crypto/md5"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"strings"
	"testing"

	"talkaround/call/internal/sipua/siptest"
	"talkaround/wire/sipmsg"
)

// verify checks a request's credentials by the formulas of RFC 7616 3.4, and
// words them.
func (r *rig) verify(s siptest.Sent, header string) (words []string) {
	r.Helper()
	for _, c := range s.Challenges(header) {
		p := c.Params
		base, session := strings.CutSuffix(strings.ToLower(p["algorithm"]), "-sess")
		h := func(parts ...string) string {
			b := []byte(strings.Join(parts, ":"))
			return fmt.Sprintf("%x", map[string]any{"": md5.Sum(b), "md5": md5.Sum(b), "sha-256": sha256.Sum256(b), "sha-512-256": sha512.Sum512_256(b)}[base])
		}
		a1, a2 := h("ann", p["realm"], "secret"), h(s.Method, s.URI)
		if session {
			a1 = h(a1, p["nonce"], p["cnonce"])
		}
		if p["qop"] == "auth-int" {
			a2 = h(s.Method, s.URI, h(string(s.Body)))
		}
		want := h(a1, p["nonce"], p["nc"], p["cnonce"], p["qop"], a2)
		if p["qop"] == "" {
			want = h(a1, p["nonce"], a2)
		}
		r.Equal("the response", p["response"], want)
		words = append(words, strings.Fields(strings.Join([]string{p["realm"], p["nonce"], p["algorithm"], p["qop"], p["nc"], p["opaque"]}, " "))...)
	}
	return words
}

func TestChallenges_RFC8760(t *testing.T) {
	const ask = "WWW-Authenticate: Digest realm=\"r\", nonce=\"n\""
	for challenges, want := range map[string]string{
		ask:                                    "[r n]",
		ask + `, qop="auth-int"`:               "[r n auth-int 00000001]",
		ask + `, qop="x, auth"`:                "[r n auth 00000001]",
		ask + ",\n\tOpaque=\"o,\"":             "[r n o,]",
		ask + ", qop=auth, algorithm=MD5-sess": "[r n MD5-sess auth 00000001]",
		ask + ", qop=auth-int, algorithm=SHA-512-256-sess":                     "[r n SHA-512-256-sess auth-int 00000001]",
		ask + ", algorithm=AKAv1-MD5\n" + ask + ", algorithm=SHA-256\n" + ask:  "[r n SHA-256]",
		`WWW-Authenticate: Bearer realm="r", DIGEST REALM="r", nonce="second"`: "[r second]",
		ask + "\nWWW-Authenticate: Digest realm=\"s\", nonce=\"m\"":            "[r n s m]",
	} {
		r := newRig(t)
		r.Reply(r.request("MESSAGE", sipmsg.Part{Type: "text/plain", Data: []byte("hello")}), 401, challenges)
		r.Equal(challenges, r.verify(r.Expect("MESSAGE"), "Authorization"), want)
	}
}

func TestAProxyAndAServerBothChallenge_RFC3261_22_3(t *testing.T) {
	r := newRig(t)
	r.Reply(r.request("INVITE"), 407, `Proxy-Authenticate: Digest realm="p", nonce="1", qop="auth"`)
	r.Reply(r.Expect("INVITE"), 401, `WWW-Authenticate: Digest realm="s", nonce="2", qop="auth"`)
	invite := r.Expect("INVITE")
	r.Equal("both", append(r.verify(invite, "Proxy-Authorization"), r.verify(invite, "Authorization")...), "[p 1 auth 00000002 s 2 auth 00000001]")
	r.Take("ACK")
	r.Reply(invite, 200, "m: <sip:call@far>")
	r.Equal("the ACK's", r.Expect("ACK").Get("Proxy-Authorization"), invite.Get("Proxy-Authorization"))

	r.dialog.HangUp()
	bye := r.Expect("BYE")
	r.Equal("the BYE's", r.verify(bye, "Proxy-Authorization"), "[p 1 auth 00000003]")
	r.Reply(bye, 407, `Proxy-Authenticate: Digest realm="p", nonce="3", qop="auth"`)
	r.Equal("the next BYE's", r.verify(r.Expect("BYE"), "Proxy-Authorization"), "[p 3 auth 00000001]")
}

func TestOnlyAStaleNonceIsAnsweredTwice(t *testing.T) {
	for stale, want := range map[string]int{"false": 2, "TRUE": 7} {
		r := newRig(t)
		sent := 0
		for all := []siptest.Sent{r.request("REGISTER")}; all != nil; all = r.Take("REGISTER") {
			sent++
			r.Reply(all[0], 401, fmt.Sprintf(`WWW-Authenticate: Digest realm="r", nonce="%d", stale=%s`, sent, stale))
		}
		r.Equal("REGISTERs", sent, want)
		r.Equal("outcomes", r.outcomes, "[401]")
	}
}
