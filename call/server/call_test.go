package server

import (
	"strings"
	"testing"
	"time"

	"talkaround/wire/floor"
	"talkaround/wire/sipmsg"
)

func TestSetUp(t *testing.T) {
	l := newLab(t)
	ann, bob, cat, dan := l.member("ann"), l.member("bob"), l.member("cat"), l.client("dan")
	dan.affiliate(north)
	cat.affiliate(south)
	ann.activate(engine)
	ok := ann.want(ann.invite(service, perilOn+asEngine), 200, 0)
	_, focus := sipmsg.Param(ok.Get("Contact"), "isfocus")
	equal(t, "a focus with a GRUU", focus && strings.Contains(ann.identity, ";gr="), true)
	equal(t, "timer", ok.Get("Require")+" "+ok.Get("Session-Expires"), "timer 1800;refresher=uac")
	equal(t, "no implicit grant", ann.hears(floor.Idle, floor.Idle)[0].Indicator, floor.ImminentPeril)

	invitation := bob.agree("INVITE")
	equal(t, "type", bob.indicators(invitation), "peril=true by "+ann.id)
	equal(t, "group and alias", bob.info(invitation).CallingGroup+bob.info(invitation).Alias, north+engine)
	equal(t, "identity", bob.identity, ann.identity)
	bob.expect("ACK")
	bob.hears(floor.Idle)
	cat.expectNo("INVITE")
	dan.expectNo("INVITE")
	dan.want(dan.invite(service, ""), 200, 123)
	equal(t, "joiner", bob.info(bob.agree("INFO")).CallingUser, dan.id)
}

// TS 23.379 10.6.2.3.1.1.5, all five steps.
func TestRejoin(t *testing.T) {
	l, ann, bob, cat := threesome(t, func(c *Config) { c.Profile.Groups[0].MaxParticipants = 3 })
	ann.activate(engine)
	bob.activate("sip:chief@example.org")
	bob.reinvite(emergencyOn)
	cat.agree("INVITE")
	bob.control(floor.Message{Type: floor.Request, Alias: "sip:chief@example.org"})
	l.sent = nil

	// The call is full, but for ann's own stale leg.
	ok := ann.want(ann.dial(ann.identity, asEngine), 200, 0)
	info := ann.info(ok)
	equal(t, "type", ann.indicators(ok), "emergency=true by "+bob.id)
	equal(t, "group, alias, originator", [3]string{info.CallingGroup, info.Alias, info.OriginatedBy}, [3]string{north, engine, ann.id})
	taken := ann.hears(floor.Taken)[0]
	equal(t, "talker", taken.User+" "+taken.Alias, bob.id+" sip:chief@example.org")
	equal(t, "indicator", taken.Indicator, floor.Emergency)
	ann.ack(ann.ack(ok))
	ann.hears(floor.Taken)
	for _, other := range []*client{bob, cat} {
		m := other.agree("INFO")
		info := other.info(m)
		equal(t, "notice", [4]string{m.Get("Info-Package"), info.RequestType, info.CallingUser, info.Alias},
			[4]string{"g.3gpp.mcptt-info", "participant-joined", ann.id, engine})
	}
	l.wait(time.Minute)
	ann.expectNo("INVITE")
	ann.expectNo("BYE")
	equal(t, "participants", len(l.calls[0].participants()), 3)
	l.said("sip:ann@example.org as sip:engine5@example.org rejoined")

	equal(t, "another's alias", cat.info(cat.want(cat.invite(cat.identity, asEngine), 200, 0)).Alias, "")
}

// TS 24.379 10.1.1.4.5.1. Each request also has every later fault.
func TestRejoinChecksInOrder(t *testing.T) {
	l, ann, _, _ := threesome(t, func(c *Config) {
		g := &c.Profile.Groups[0]
		g.MaxParticipants = 3
		for _, name := range []string{"ann", "bob", "cat", "dan"} {
			g.Members = append(g.Members, "sip:"+name+"@example.org")
		}
	})
	dan, eve := l.client("dan"), l.client("eve")
	good := eve.sdp()
	eve.audio = "m=audio 6000 RTP/AVP 0\n"
	eve.want(eve.ask("INVITE", "sip:call-81@example.org;gr=5f2a", "", "", eve.sdp(), about(north, "")), 404, 0)
	eve.want(eve.ask("INVITE", ann.identity, "", "", eve.sdp(), about(north, "")), 488, 0)
	eve.want(eve.ask("INVITE", ann.identity, "", "", good, about(north, "")), 403, 0)
	eve.want(eve.ask("INVITE", ann.identity, "", tags, good, about(north, "")), 403, 121)
	dan.want(dan.invite(ann.identity, ""), 403, 120)
	dan.affiliate(north)
	dan.want(dan.invite(ann.identity, ""), 486, 122)
	l.said("refused INVITE from sip:dan@example.org (486, warning 122): the call is full")

	eve.want(eve.ask("INVITE", service, "", tags, good, about(north, "")), 403, 116)
	eve.want(eve.ask("INVITE", service, "", tags, good, about("sip:none@example.org", "")), 404, 113)
	eve.want(eve.ask("INVITE", service, "", tags, good, params("<open>")), 400, 0)
	ann.want(ann.ask("INVITE", ann.identity, "", tags, good, params("<session-type>chat</session-type>")), 404, 117)
	ann.want(ann.invite(ann.identity, emergencyOn+perilOn), 403, 150)
}

func TestUrgentCallAffiliates(t *testing.T) {
	ann := newLab(t).client("ann")
	ann.want(ann.invite(service, ""), 403, 120)
	ann.want(ann.invite(service, emergencyOn), 200, 0)
	ann.want(ann.invite(ann.identity, ""), 200, 0)
}

// TS 24.379 10.1.1.4.7 and 10.1.1.4.8.
func TestUpgradeAndCancel(t *testing.T) {
	_, ann, bob, cat := threesome(t)
	for _, step := range []struct {
		who, other *client
		asks, told string
	}{
		{ann, bob, perilOn, "peril=true"},
		{bob, ann, perilOff, "peril=false"},
		{ann, bob, perilOn, "peril=true"},
		{bob, ann, emergencyOn, "emergency=true"},
		{ann, bob, emergencyOff, "emergency=false"},
	} {
		want := step.told + " by " + step.who.id
		equal(t, "the 200", ann.indicators(ann.want(step.who.reinvite(step.asks), 200, 0)), want)
		equal(t, "passed on", ann.indicators(step.other.agree("INVITE")), want)
		equal(t, "passed on", ann.indicators(cat.agree("INVITE")), want)
		step.who.want(step.who.reinvite(""), 200, 0)
		cat.expectNo("INVITE")
		step.who.expectNo("INVITE")
	}
	equal(t, "a late cancel", bob.indicators(bob.reinvite(emergencyOff)), "emergency=false by "+ann.id)
	cat.invite(cat.identity, emergencyOn)
	equal(t, "by joining", ann.indicators(ann.agree("INVITE")), "emergency=true by "+cat.id)
	equal(t, "outranked", ann.indicators(ann.want(ann.reinvite(perilOn), 403, 0)), "emergency=true peril=false by "+cat.id)
}

// RFC 3261 14.
func TestChangesQueue(t *testing.T) {
	l, ann, bob, cat := threesome(t)
	ann.reinvite(perilOn)
	first := bob.expect("INVITE")
	cat.want(cat.reinvite(emergencyOn), 491, 0)
	cat.reply(cat.expect("INVITE"), 491)
	ann.reinvite(emergencyOn)
	bob.expectNo("INVITE")
	cat.expectNo("INVITE")
	bob.reply(first, 200)
	equal(t, "queued", bob.indicators(bob.agree("INVITE")), "emergency=true by "+ann.id)
	l.wait(2 * time.Second)
	cat.expectNo("INVITE") // the Call-ID is the server's, so it waits the longer
	l.wait(time.Second)
	equal(t, "retried", cat.indicators(cat.agree("INVITE")), "emergency=true by "+ann.id)

	ok := cat.dial(cat.identity, "")
	ann.reinvite(emergencyOff)
	cat.expectNo("INVITE")
	cat.ack(ok)
	equal(t, "after the ACK", cat.indicators(cat.agree("INVITE")), "emergency=false by "+ann.id)
}

func TestCallOutlivesAllButItsLastParticipant(t *testing.T) {
	l, ann, bob, cat := threesome(t)
	ann.reinvite(perilOn)
	bob.agree("INVITE")
	l.wait(defaultTimeout)
	cat.agree("BYE")
	ann.want(ann.within("BYE"), 200, 0)
	ann.want(ann.within("BYE"), 481, 0)
	cat.want(cat.invite(cat.identity, ""), 200, 0)
	bob.within("BYE")
	cat.register("Expires: 0\n")
	cat.expect("BYE")
	ann.want(ann.invite(ann.identity, ""), 404, 0)
	l.said("is over: nobody is left")
}

// RFC 4028 10.
func TestSessionExpires(t *testing.T) {
	l, ann, bob, cat := threesome(t)
	l.wait(maxSession - 33*time.Second)
	ann.reinvite("")
	bob.want(bob.within("UPDATE"), 200, 0)
	cat.expectNo("BYE")
	l.wait(time.Second)
	cat.expect("BYE")
	ann.expectNo("BYE")
	bob.expectNo("BYE")
}

func TestUnansweredInvitationsAreCancelled(t *testing.T) {
	l := newLab(t)
	ann, bob, cat := l.member("ann"), l.member("bob"), l.member("cat")
	ann.invite(service, "")
	bob.reply(bob.expect("INVITE"), 180)
	cat.reply(cat.expect("INVITE"), 603)
	l.wait(ringLimit)
	bob.expect("CANCEL")
	cat.expectNo("BYE")
	ann.within("BYE")
	ann.dial(service, "")
	cat.reply(cat.expect("INVITE"), 180)
	ann.within("BYE")
	cat.expect("CANCEL")
}

func TestUnacknowledgedCallEnds(t *testing.T) {
	l := newLab(t)
	ann := l.member("ann")
	ann.dial(service, "")
	l.wait(32 * time.Second)
	ann.expect("BYE")
	equal(t, "calls", len(l.calls), 0)
}
