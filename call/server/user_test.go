package server

import (
	"fmt"
	"strings"
	"testing"

	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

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

func TestSubscriptions_RFC6665_4_2(t *testing.T) {
	l := newLab(t)
	ann := l.member("ann")
	ann.ask("SUBSCRIBE", service, "", "Event: presence;id=7\n")
	equal(t, "Event", ann.agree("NOTIFY").Get("Event"), "presence;id=7")
	ann.ask("SUBSCRIBE", service, "", "Event: presence\nExpires: 0\n")
	equal(t, "a fetch", ann.agree("NOTIFY").Get("Subscription-State"), terminated)
	l.wait(maxRegistration)
	equal(t, "once forgotten", ann.expect("NOTIFY").Get("Subscription-State"), deactivated)
}
