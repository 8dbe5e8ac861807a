package server

import (
	"strings"
	"testing"
	"time"

	"talkaround/wire/sipmsg"
)

func callees(ids ...string) string {
	list := ""
	for _, id := range ids {
		list += `<entry uri="` + id + `"/>`
	}
	return "Content-Type: application/resource-lists+xml\n\n" +
		`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>` + list + "</list></resource-lists>"
}

// callee is a member that has published its answer mode.
func (l *lab) callee(name string) *client {
	c := l.member(name)
	c.want(c.ask("PUBLISH", service, "", "Event: poc-settings\nExpires: 4294967295\n", "Content-Type: application/poc-settings+xml\n\n"+
		`<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="urn:uuid:1"><am-settings>`+
		"<answer-mode>automatic</answer-mode></am-settings></entity></poc-settings>"), 200, 0)
	return c
}

func (c *client) callPrivately(sdp, more string, ids ...string) *sipmsg.Message {
	c.Helper()
	return c.ask("INVITE", service, "", tags+"Answer-Mode: Manual\n", sdp, params("<session-type>private</session-type>"+more), callees(ids...))
}

// TS 24.379 11.1.1.
func TestPrivateCallsAreRefused(t *testing.T) {
	l := newLab(t)
	ann, bob, cat := l.callee("ann"), l.callee("bob"), l.member("cat")
	ann.want(ann.callPrivately(ann.sdp(), ""), 403, 145)
	ann.want(ann.callPrivately(ann.sdp(), "", bob.id, cat.id), 403, 145)
	ann.want(ann.callPrivately(ann.sdp(), "", ann.id), 403, 145)
	ann.want(ann.callPrivately(ann.sdp(), "", "sip:nobody@example.org"), 404, 0)
	ann.want(ann.callPrivately(ann.sdp(), "", cat.id), 480, 146)
	ann.want(ann.callPrivately(ann.sdp(), perilOn, bob.id), 403, 150)
	r := ann.want(ann.callPrivately(strings.ReplaceAll(ann.sdp(), "AMR-WB", "G722"), "", bob.id), 488, 0)
	equal(t, "the reason is given", strings.Contains(r.Get("Warning"), "no AMR-WB"), true)

	for theirs, ours := range map[int]int{486: 486, 603: 603, 401: 480, 302: 480} {
		ann.want(ann.callPrivately(ann.sdp(), "", bob.id), 100, 0)
		bob.reply(bob.expect("INVITE"), theirs)
		ann.want(ann.expect("SIP/2.0"), ours, 0)
		ann.expectNo("BYE")
	}
	equal(t, "calls", len(l.calls), 0)
}

// TS 24.379 11.1.2.
func TestAPrivateCallWithNoFloor(t *testing.T) {
	l := newLab(t)
	ann, bob := l.callee("ann"), l.callee("bob")
	voiceOnly, _, _ := strings.Cut(ann.sdp(), "m=application")
	ann.want(ann.callPrivately(voiceOnly, emergencyOn, bob.id), 100, 0)
	invite := bob.expect("INVITE")
	equal(t, "passed on", invite.Get("Answer-Mode")+" "+bob.indicators(invite), "Manual emergency=true by "+ann.id)
	bob.reply(invite, 180)
	ann.want(ann.expect("SIP/2.0"), 180, 0)
	bob.reply(invite, 200)
	ok := ann.ack(ann.want(ann.expect("SIP/2.0"), 200, 0))
	equal(t, "a floor", strings.Contains(string(invite.Body)+string(ok.Body), "m=application"), false)
	ann.hears()
	bob.hears()
	equal(t, "duplex", l.calls[0].duplex(), true)
	bob.want(bob.within("BYE"), 200, 0)
	ann.expect("BYE")
}

// RFC 4028 9.
func TestTheSessionTimerIsAgreed(t *testing.T) {
	for headers, want := range map[string]string{
		"": " 1800;refresher=uas",
		"Supported: timer\nSession-Expires: 7200\n":               "timer 1800;refresher=uac",
		"Supported: timer\nSession-Expires: 7200\nMin-SE: 3600\n": "timer 3600;refresher=uac",
		"Supported: timer\nSession-Expires: 90;refresher=uas\n":   "timer 90;refresher=uas",
	} {
		ann := newLab(t).member("ann")
		ok := ann.ask("INVITE", service, "", tags+headers, ann.sdp(), about(north, ""))
		equal(t, headers, ok.Get("Require")+" "+ok.Get("Session-Expires"), want)
	}
	for allow, method := range map[string]string{"INVITE, UPDATE": "UPDATE", "INVITE": "INVITE"} {
		l := newLab(t)
		ann := l.member("ann")
		ann.ack(ann.ask("INVITE", service, "", tags+"Session-Expires: 90\nAllow: "+allow+"\n", ann.sdp(), about(north, "")))
		l.wait(45 * time.Second)
		equal(t, "the refresh", ann.expect(method).Get("Session-Expires"), "90;refresher=uac")
	}
}

// RFC 3261 14.2, RFC 3311 5.2.
func TestOffersWithinACall(t *testing.T) {
	_, ann, _, _ := threesome(t)
	ok := ann.want(ann.within("UPDATE", strings.Replace(ann.sdp(), "m=application", "a=inactive\nm=application", 1)), 200, 0)
	equal(t, "an answer in kind", strings.Contains(string(ok.Body), "a=inactive"), true)
	ok = ann.want(ann.within("INVITE"), 200, 0)
	equal(t, "an offer", strings.Contains(string(ok.Body), "m=audio"), true)
	ann.want(ann.within("UPDATE", ann.sdp()), 491, 0)
	ann.ack(ok)
	ann.want(ann.within("UPDATE", ann.sdp()), 200, 0)
}

// TS 24.379 10.1.1.4.6.
func TestAnInviteThatCrossesLateEntryLeavesOneDialog(t *testing.T) {
	l, ann, _, _ := threesome(t)
	ann.reinvite(emergencyOn)
	dan := l.member("dan")
	equal(t, "invited", dan.indicators(dan.agree("INVITE")), "emergency=true by "+ann.id)
	invited := dan.callID
	dan.want(dan.invite(dan.identity, ""), 200, 0)
	equal(t, "the dialog that ends", dan.expect("BYE").Get("Call-ID"), invited)
	dan.want(dan.within("BYE"), 200, 0)
	dan.affiliate(north)
	dan.expectNo("INVITE")
}

func TestAnInfoIsShown(t *testing.T) {
	l := newLab(t)
	ann := l.member("ann")
	ann.want(ann.invite(service, ""), 200, 0)
	ann.want(ann.within("INFO", "Content-Type: text/plain\n\nhello"), 200, 0)
	l.said("INFO from sip:ann@example.org: hello")
}
