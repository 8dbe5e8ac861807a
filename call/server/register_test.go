package server

import (
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire/sipmsg"
)

func TestRegistration(t *testing.T) {
	l := newLab(t)
	ann := l.client("ann")
	alive := func(status, warning int) {
		t.Helper()
		ann.want(ann.ask("OPTIONS", service, "", ""), status, warning)
	}
	alive(404, 141)
	equal(t, "Expires", ann.register("Expires: 600000\n").Get("Expires"), "3600")
	ann.register("Expires: 60\n")
	l.wait(59 * time.Second)
	alive(200, 0)
	l.wait(time.Second)
	alive(404, 141)
	ann.register("")
	ann.want(ann.register("Expires: 0\n"), 200, 0)
	alive(404, 141)
	l.said("sip:ann@example.org registered from 127.0.1.1:5070")
	l.said("sip:ann@example.org deregistered")
	ann.want(ann.ask("REFER", service, "", ""), 405, 0)
	long := l.client(strings.Repeat("x", 255))
	long.want(long.register(""), 400, 0)
}

// bind sends a REGISTER in one series, with no Contact but those of its headers.
func (c *client) bind(sequence int, headers string) *sipmsg.Message {
	c.Helper()
	c.serial++
	c.write(text(fmt.Sprintf("REGISTER sip:example.org SIP/2.0\nv: SIP/2.0/UDP %s;branch=z9hG4bK%d\n%sCSeq: %d REGISTER\n%s",
		c.at(5070), c.serial, dialogOf("<"+c.id+">;tag=r", "<"+c.id+">", "series"), sequence, headers)))
	return c.expect("SIP/2.0")
}

func TestBindings_RFC3261_10_3(t *testing.T) {
	l := newLab(t)
	ann := l.client("ann")
	step := func(sequence int, headers string, status int, want string) {
		t.Helper()
		equal(t, headers, ann.want(ann.bind(sequence, headers), status, 0).List("Contact"), want)
	}
	step(0, "", 200, "")
	step(2, "m: <sip:a@h>;expires=10, <sip:b@h>\nExpires: 60\n", 200, "<sip:b@h>;expires=60, <sip:a@h>;expires=10")
	l.wait(4 * time.Second)
	step(3, "Expires: 0\n", 200, "<sip:b@h>;expires=56, <sip:a@h>;expires=6")
	step(1, "m: <sip:b@h>;expires=0\n", 500, "")
	step(4, "m: *\nExpires: 5\n", 400, "")
	step(5, "m: *, <sip:b@h>\nExpires: 0\n", 400, "")
	l.wait(6 * time.Second)
	step(6, "m: <sip:c@h>, <sip:b@H>;expires=0\n", 200, "<sip:c@h>;expires=3600")
	step(7, "m: *\nExpires: 0\n", 200, "")
	l.said("deregistered")
}

func TestAnInvitationFollowsThePath_RFC3327(t *testing.T) {
	l := newLab(t)
	ann, bob := l.member("ann"), l.member("bob")
	ok := bob.register("Path: <sip:p2;lr>, <sip:p1;lr>\nRequire: path\nRecord-Route: <sip:p2;lr>\n")
	equal(t, "the 200", ok.Get("Path")+ok.Get("Record-Route"), "<sip:p2;lr>, <sip:p1;lr>")
	ann.want(ann.invite(service, ""), 200, 0)
	equal(t, "Route", bob.expect("INVITE").List("Route"), "<sip:p2;lr>, <sip:p1;lr>")
}

func TestAUserWhoRegisteredAtAProxyIsInvitedThroughIt(t *testing.T) {
	l := newLab(t, func(c *Config) {
		c.Profile.Server.Password, c.Profile.Lab.TrustedProxies = "example", []netip.Prefix{netip.MustParsePrefix("127.0.1.0/30")}
	})
	ann, bob, anonymous, stranger := l.client("ann"), l.client("bob"), l.client("anonymous"), l.client("eve")
	ann.want(ann.affiliate(north), 200, 0)
	bob.want(bob.affiliate(north), 200, 0)
	bob.want(bob.ask("OPTIONS", service, "", ""), 200, 0)
	ann.want(ann.invite(service, ""), 200, 0)
	equal(t, "Request-URI", bob.expect("INVITE").URI, bob.id)

	const asserted = "P-Asserted-Identity: <tel:+1>, <sip:cy@example.org>\n" + endless
	stranger.want(stranger.ask("PUBLISH", service, "", asserted, stranger.groups(south)), 404, 141)
	anonymous.want(anonymous.ask("PUBLISH", service, "", asserted, anonymous.groups(south)), 200, 0)
	l.said("sip:cy@example.org is affiliated to " + south)
}

// authorization follows RFC 2617 3.2.2 by hand.
func authorization(challenge *sipmsg.Message, password string) (header, response string) {
	sum := func(s string) string { return fmt.Sprintf("%x", md5.Sum([]byte(s))) }
	nonce := regexp.MustCompile(`nonce="(.*?)"`).FindStringSubmatch(challenge.Get("WWW-Authenticate"))[1]
	response = sum(sum("ann:talkaround:"+password) + ":" + nonce + ":00000001:abc:auth:" + sum("REGISTER:sip:example.org"))
	return fmt.Sprintf(`Authorization: Digest username="ann",realm="talkaround",cnonce="abc",nc=00000001,qop=auth,`+
		`uri="sip:example.org",nonce="%s",response="%s",algorithm=MD5`+"\n", nonce, response), response
}

func TestDigest(t *testing.T) {
	l := newLab(t, func(c *Config) { c.Profile.Server.Password = "example" })
	ann, elsewhere := l.client("ann"), l.client("ann")
	ann.want(ann.affiliate(north), 404, 141)
	challenge := ann.want(ann.register(""), 401, 0)
	wrong, _ := authorization(challenge, "mistyped")
	ann.want(ann.register(wrong), 403, 0)
	right, secret := authorization(challenge, "example")
	ann.want(elsewhere.register(right), 401, 0)
	ann.want(ann.register(right), 200, 0)
	ann.want(ann.affiliate(north), 200, 0)
	ann.want(elsewhere.invite(service, ""), 404, 141)
	ann.want(elsewhere.register("Expires: 0\n"), 401, 0)

	l.wait(nonceLife + time.Second)
	challenge = ann.want(ann.register(right), 401, 0)
	equal(t, "stale", strings.Contains(challenge.Get("WWW-Authenticate"), "stale=true"), true)
	right, _ = authorization(challenge, "example")
	ann.want(ann.register(right), 200, 0)
	for _, e := range l.events {
		if strings.Contains(e.Text, secret) || e.Frame != nil && strings.Contains(string(e.Frame.Data), secret) {
			t.Errorf("a digest response shows in %q", e.Text)
		}
	}
}

func TestCredentialsOfAnotherAlgorithm_RFC8760(t *testing.T) {
	l := newLab(t, func(c *Config) { c.Profile.Server.Password = "example" })
	ann := l.client("ann")
	nonce := ann.register("").Challenges("WWW-Authenticate")[0].Params["nonce"]
	sum := func(s string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(s))) }
	response := sum(sum("ann:talkaround:example") + ":" + nonce + ":00000001:abc:auth:" + sum("REGISTER:sip:example.org"))
	ann.want(ann.register(`Authorization: Digest username="ann", realm="other", nonce="n", uri="sip:x", response="0"`+"\n"+
		`Authorization: Digest username="ann", realm="talkaround", cnonce="abc", nc=00000001, qop=auth, uri="sip:example.org", `+
		`algorithm=SHA-256, nonce="`+nonce+`", response="`+response+"\"\n"), 200, 0)
}

func withTokens(c *Config) {
	c.Profile.Lab.Tokens = []profile.Token{{ID: "sip:ann@example.org", Value: "anns-access-token"}, {ID: "sip:bob@example.org", Value: "bobs-token"}}
}

func TestATokenBindsTheMCPTTID_7_2_2(t *testing.T) {
	l := newLab(t, withTokens)
	one, two := l.client("+1"), l.client("+2")
	token := func(s string) string { return params("<mcptt-access-token>" + s + "</mcptt-access-token>") }
	const settings = "Event: poc-settings\n"
	one.want(one.register(""), 200, 0)
	one.want(one.affiliate(north), 404, 141)
	one.want(one.ask("PUBLISH", service, "", settings), 403, 101)
	one.want(one.ask("PUBLISH", service, "", settings, token("wrong")), 403, 101)
	one.want(one.ask("PUBLISH", service, "", settings, token("anns-access-token")), 200, 0)
	two.want(two.ask("REGISTER", "sip:example.org", "", "", token("bobs-token")), 200, 0)
	one.want(one.affiliate(north), 200, 0)
	two.want(two.affiliate(north), 200, 0)
	one.want(one.invite(service, ""), 200, 0)
	l.said("sip:ann@example.org started a call")
	equal(t, "To", two.expect("INVITE").Get("To"), "<sip:+2@example.org>")
	one.want(one.ask("PUBLISH", service, "", settings+"Expires: 0\n"), 200, 0)
	one.expect("BYE")
	one.want(one.affiliate(north), 404, 141)
}

func TestOurHandsetGetsInAndNeverShowsItsToken(t *testing.T) {
	for name, l := range map[string]*lab{"checked": newLab(t, withTokens), "unchecked": newLab(t)} {
		p := profile.Builtin("sip:ann@example.org")
		p.Server.Identity = "sip:+15550100@ims.example.org"
		h, err := call.New(call.Config{Profile: p, Address: netip.MustParseAddr("127.0.0.2"), Server: sipPort})
		if err != nil {
			t.Fatal(err)
		}
		online, _ := call.ParseCommand("online")
		h.SetToken(l.now, "anns-access-token")
		for l.keep(h.Do(l.now, online)); len(l.sent) > 0; l.sent = l.sent[1:] {
			if p := l.sent[0]; p.To == sipPort {
				l.keep(l.Receive(l.now, p))
			} else {
				l.keep(h.Receive(l.now, p))
			}
		}
		equal(t, name, len(h.Status(l.now).Server.Affiliated), 2)
		l.said("sip:ann@example.org is affiliated to " + north)
		quoted := l.client("far").compose("MESSAGE", "sip:ann@h", "", "Warning: 399 h \"anns-access-token expires\"\n")
		l.keep(h.Receive(l.now, call.Packet{From: sipPort, To: netip.MustParseAddrPort("127.0.0.2:5070"), Data: quoted}))
		l.said("xxx expires")
		for _, e := range l.events {
			if strings.Contains(e.Text+e.Reason, "anns-access-token") || e.Frame != nil && strings.Contains(string(e.Frame.Data), "anns-access-token") {
				t.Errorf("%s: the token shows in %q", name, e.Text)
			}
		}
	}
}
