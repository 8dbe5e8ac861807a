package server

import (
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

func TestNewRefusesBadConfig(t *testing.T) {
	p := profile.Builtin("sip:server@example.org")
	for _, c := range []Config{{}, {Profile: p}, {Profile: p, SIP: sipPort, Voice: sipPort, Floor: floorPort}} {
		if _, err := New(c); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}

func TestUnspecifiedAddressIsNeverSent(t *testing.T) {
	l := newLab(t, func(c *Config) {
		for _, at := range []*netip.AddrPort{&c.SIP, &c.Voice, &c.Floor} {
			*at = netip.AddrPortFrom(netip.IPv4Unspecified(), at.Port())
		}
	})
	ann, _ := l.member("ann"), l.member("bob")
	ann.invite(service, "")
	equal(t, "identity", strings.Contains(ann.identity, "@127.0.0.1:5060;"), true)
	for _, e := range l.events {
		if e.Kind == call.EventSent && (e.Frame.From.Addr() != sipPort.Addr() || strings.Contains(string(e.Frame.Data), "0.0.0.0")) {
			t.Errorf("from %s: %s", e.Frame.From, e.Frame.Data)
		}
	}
}

func TestRequestsThatAreNotServed(t *testing.T) {
	l := newLab(t)
	ann := l.member("ann")
	ann.want(ann.ask("DANCE", service, "", ""), 501, 0)
	equal(t, "Allow", ann.want(ann.ask("REFER", service, "", ""), 405, 0).Get("Allow"), allowed)
	equal(t, "Unsupported", ann.want(ann.register("Require: sec-agree\n"), 420, 0).Get("Unsupported"), "sec-agree")
	ann.want(ann.ask("PUBLISH", service, "", endless, "Content-Type: text/plain\n\nhello"), 415, 0)
	ann.want(ann.ask("SUBSCRIBE", service, "", endless+"Accept: text/plain\n"), 406, 0)
	etag := ann.ask("PUBLISH", service, "", "Event: poc-settings\nExpires: 60\n").Get("SIP-ETag")
	l.wait(time.Minute)
	ann.want(ann.ask("PUBLISH", service, "", "Event: poc-settings\nSIP-If-Match: "+etag+"\n"), 412, 0)
}

func TestStreams(t *testing.T) {
	l := newLab(t)
	ann, bob := l.member("ann"), l.client("bob")
	bob.stream = true
	bob.register("")
	bob.affiliate(north)
	ann.dial(service, "")
	equal(t, "packets: Floor Idle and the INVITE", len(l.sent), 2)
	for _, p := range l.sent {
		equal(t, "over TCP to "+p.To.String(), l.Streams(p), p.To == bob.at(5070))
	}
	bob.expect("INVITE")
	l.wait(2 * time.Second)
	bob.expectNo("INVITE")
}

func TestSeedFixesTheRun(t *testing.T) {
	run := func(seed uint64) []call.Event {
		l, ann, _, _ := threesome(t, func(c *Config) { c.Seed = seed })
		ann.reinvite(emergencyOn)
		l.wait(time.Minute)
		return l.events
	}
	equal(t, "one seed", reflect.DeepEqual(run(1), run(1)), true)
	equal(t, "two seeds", reflect.DeepEqual(run(1), run(2)), false)
}

// drained checks that nothing is held for ever.
func (l *lab) drained() {
	l.Helper()
	l.wait(maxRegistration + time.Minute)
	_, running := l.Deadline()
	equal(l, "users, calls and timers left", fmt.Sprint(len(l.users), len(l.calls), running), "0 0 false")
}

func TestFlood(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	l, ann, _, _ := threesome(t, func(c *Config) { c.Profile.Groups[0].MaxParticipants = 4 })
	statuses := map[int]int{}
	for i := range maxUsers + 50 {
		c := l.client(fmt.Sprint("u", i))
		c.affiliate(north)
		c.ask("SUBSCRIBE", service, "", endless)
		statuses[c.invite(service, "").Status]++
		l.sent, l.events = nil, nil
	}
	equal(t, "answers", fmt.Sprint(statuses), fmt.Sprint(map[int]int{200: 1, 486: maxUsers - 4, 500: 53}))
	equal(t, "users", len(l.users), maxUsers)
	for range 50 {
		ann.want(ann.invite(ann.identity, ""), 200, 0)
	}
	equal(t, "legs", len(l.calls[0].legs), 4)
	ann.write(ann.compose("OPTIONS", service, "", "Subject: "+strings.Repeat("x", maxMessage)+"\n"))
	l.said("the limit is 16384")
	l.drained()
}

// FuzzReceive sends one packet, twice, into a running call.
func FuzzReceive(f *testing.F) {
	_, ann, _, _ := threesome(f)
	request, _ := (&floor.Message{Type: floor.Request, OnNetwork: true, Priority: 7, Alias: engine}).Append(nil)
	dialog := dialogOf(ann.from, ann.to, ann.callID)
	f.Add(uint8(0), ann.compose("REGISTER", service, "", "Expires: 0\n"))
	f.Add(uint8(0), ann.compose("PUBLISH", service, "", endless, ann.groups(south)))
	f.Add(uint8(0), ann.compose("SUBSCRIBE", service, "", endless))
	f.Add(uint8(0), ann.compose("INVITE", ann.identity, "", tags, ann.sdp(), about(north, asEngine)))
	f.Add(uint8(0), ann.compose("INVITE", ann.identity, dialog, "", ann.sdp(), about(north, emergencyOn)))
	f.Add(uint8(0), ann.compose("BYE", ann.identity, dialog, ""))
	f.Add(uint8(1), voice(f))
	f.Add(uint8(2), request)
	f.Fuzz(func(t *testing.T, port uint8, data []byte) {
		l, ann, bob, cat := threesome(t)
		ann.press(5)
		to := []netip.AddrPort{sipPort, voicePort, floorPort}[port%3]
		for range 2 {
			l.keep(l.Receive(l.now, call.Packet{From: ann.at(5070), To: to, Data: data}))
		}
		l.drained()
		for _, p := range l.sent {
			if a := p.To.Addr(); a != ann.address && a != bob.address && a != cat.address {
				t.Errorf("a packet went to %s, where nobody signalled from", p.To)
			}
		}
		for _, e := range l.events {
			if e.Text != wire.Printable(e.Text) {
				t.Fatalf("%q is not plain text", e.Text)
			}
		}
	})
}
