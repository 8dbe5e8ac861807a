package server

import (
	"crypto/md5"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"talkaround/wire/mcxml"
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

// notified answers a NOTIFY, and words its p-id and entries.
func (c *client) notified() string {
	c.Helper()
	p, err := mcxml.ParsePresence(c.agree("NOTIFY").Part(mcxml.PresenceType))
	if err != nil {
		c.Fatal(err)
	}
	return fmt.Sprint(p.PID, append(p.Tuples[0].Groups, p.Tuples[0].Aliases...))
}

// TS 24.379 9.2.
func TestAffiliation(t *testing.T) {
	l := newLab(t, func(c *Config) { c.Profile.Groups[1].Members = []string{"sip:bob@example.org"} })
	ann := l.client("ann")
	publish := func(headers string, parts ...string) *sipmsg.Message {
		return ann.ask("PUBLISH", service, "", headers, parts...)
	}
	ann.want(publish("Event: poc-settings\nExpires: 3600\n"), 200, 0)
	subscription := ann.want(ann.ask("SUBSCRIBE", service, "", endless), 200, 0)
	equal(t, "at first", ann.notified(), "[]")
	etag := ann.affiliate(north, south, "sip:nowhere@example.org").Get("SIP-ETag")
	equal(t, "granted", ann.notified(), "r17[{"+north+" affiliated}]")
	l.said("is refused " + south + ": it is not a member")

	brief := ann.want(publish("Event: presence\nExpires: 3600\n", ann.groups(north)), 423, 0)
	equal(t, "Min-Expires", brief.Get("Min-Expires"), "4294967295")
	ann.want(publish(endless+"SIP-If-Match: other\n", ann.groups()), 412, 0)
	ann.want(publish("Event: weather\n"), 489, 0)
	ann.want(publish(endless), 400, 0)
	ann.want(publish(endless, "Content-Type: application/pidf+xml\n\n<presence"), 400, 0)
	etag = ann.want(publish(endless+"SIP-If-Match: "+etag+"\n"), 200, 0).Get("SIP-ETag")
	ann.expectNo("NOTIFY")
	ann.want(publish("Event: presence\nExpires: 0\nSIP-If-Match: "+etag+"\n"), 200, 0)
	equal(t, "withdrawn", ann.notified(), "[]")

	dialog := dialogOf(subscription.Get("From"), subscription.Get("To"), subscription.Get("Call-ID"))
	ann.want(ann.ask("SUBSCRIBE", service, dialog, "Event: presence\nExpires: 0\n"), 200, 0)
	equal(t, "state", ann.agree("NOTIFY").Get("Subscription-State"), terminated)
	ann.affiliate(north)
	ann.expectNo("NOTIFY")
}

// TS 24.379 9A.
func TestAliasHasOneHolder(t *testing.T) {
	l := newLab(t)
	ann, bob := l.member("ann"), l.member("bob")
	ann.activate(engine)
	bob.ask("SUBSCRIBE", service, "", endless, params("<anyExt><request-type>"+aliasRequest+"</request-type></anyExt>"))
	bob.notified()
	bob.activate(engine, "not a URI")
	equal(t, "while held", bob.notified(), "a1[]")
	ann.register("Expires: 0\n")
	for range 2 {
		bob.activate(engine)
		equal(t, "once free", bob.notified(), "a1[{"+engine+" activated}]")
	}
	var many []string
	for i := range 3 * maxAliases {
		many = append(many, fmt.Sprintf("sip:a%d@example.org", i))
	}
	bob.activate(many...)
	equal(t, "aliases", strings.Count(bob.notified(), "activated"), maxAliases)
}
