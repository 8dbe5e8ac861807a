package call_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire/floor"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

func TestRejoin_10_1_1_2_4_1(t *testing.T) {
	taken := floor.Message{Type: floor.Taken, User: id("bob"), Alias: id("chief"), Indicator: floor.Normal}
	for source, tell := range map[string]func(f *foreign, response *sipmsg.Message){
		"response": func(f *foreign, r *sipmsg.Message) { r.SetParts(f.sdp(), infoPart(mcxml.Info{Peril: new(true)})) },
		"indicator": func(f *foreign, _ *sipmsg.Message) {
			f.floor(floor.Message{Type: floor.Idle, Indicator: floor.ImminentPeril})
		},
		"re-INVITE": func(*foreign, *sipmsg.Message) {},
	} {
		t.Run(source, func(t *testing.T) {
			w, a, f := withForeign(t)
			a.do("alias sip:engine5@example.org", "online")
			a.then("call", "leave")
			equal(w, "offer", a.status().Server.Rejoin, north)
			f.onInvite(func(_, r *sipmsg.Message) bool {
				tell(f, r)
				early := taken
				if source == "indicator" {
					early.Indicator = floor.ImminentPeril
				}
				f.floor(early) // it outruns the 200
				return true
			})
			a.then("rejoin")
			invite := f.last("INVITE")
			info, _ := mcxml.ParseInfo(invite.Part(mcxml.InfoType))
			equal(w, "request", [3]string{invite.URI, info.RequestURI, info.Alias}, [3]string{identity, north, id("engine5")})
			equal(w, "a new dialog", invite.Get("Call-ID") != f.all("INVITE")[0].Get("Call-ID"), true)
			equal(w, "Accept-Contact", len(invite.All("Accept-Contact")), 2)
			equal(w, "ACK", f.last("ACK").Get("Call-ID"), invite.Get("Call-ID"))
			if source == "re-INVITE" {
				f.within(invite, "INVITE", f.sdp(), infoPart(mcxml.Info{Peril: new(true)}))
				w.Run(5 * ms)
			}
			s := a.status()
			equal(w, "status", [4]string{string(s.Mode), s.CallType, s.Talker, s.TalkerAlias}, [4]string{"on-network", "peril", id("bob"), id("chief")})
		})
	}
}

func TestRejoinRefusals(t *testing.T) {
	for _, c := range []struct {
		status, warning int
		words           string
	}{
		{404, 0, "the call is over"}, {403, 120, "not affiliated"}, {403, 121, "not allowed to join"}, {486, 122, "the call is full"}, {0, 0, "timeout"},
	} {
		w, a, f := withForeign(t)
		a.then("online", "call", "leave")
		f.onInvite(func(_, r *sipmsg.Message) bool {
			if r.Status = c.status; c.warning != 0 {
				r.Add("Warning", fmt.Sprintf(`399 mc.example "%d any wording"`, c.warning))
			}
			return c.status != 0
		})
		a.do("rejoin")
		w.Run(5 * sec)
		a.said(call.EventRefused, c.words)
		equal(w, "still offered", a.status().Server.Rejoin != "", c.status != 404)
		equal(w, "INVITEs", len(f.all("INVITE")), map[bool]int{true: 5, false: 2}[c.status == 0])
	}
}

func TestCoverageIsLostAndFound(t *testing.T) {
	w, a, f := withForeign(t)
	b := w.add("bob")
	a.then("online", "call")
	f.Side = 1
	w.Run(11 * sec)
	equal(w, "server", a.status().Server.State, call.OutOfCoverage)
	a.do("rejoin")
	a.said(call.EventRefused, "out of coverage")
	a.then("press")
	equal(w, "talker", b.status().Talker, id("alice"))

	f.Side = 0
	w.Run(5 * sec)
	a.said(call.EventState, `"rejoin" goes back`)
	a.is(talking)
	equal(w, "mode while the off-network call lasts", a.status().Mode, call.OffNetwork)
	a.then("rejoin")
	b.is(silent)
	s := a.status()
	equal(w, "modes", [2]call.Mode{s.Mode, s.OtherMode[0].Mode}, [2]call.Mode{call.OnNetwork, call.OffNetwork})
	a.then("offline")
	equal(w, "de-registered", f.last("REGISTER").Get("Expires"), "0")
	f.last("BYE")
	equal(w, "mode", a.status().Mode, call.OffNetwork)
}

func TestDigestIsAnsweredOnceAndNeverShown(t *testing.T) {
	for _, accepts := range []bool{true, false} {
		w, a, f := withForeign(t, func(p *profile.Profile) { p.Server.Password = "hunter2" })
		f.answer = func(m, r *sipmsg.Message) bool {
			if m.Method == "REGISTER" && (m.Get("Authorization") == "" || !accepts) {
				r.Status = 401
				r.Add("WWW-Authenticate", `Digest realm="r", nonce="n", qop="auth"`)
			}
			return true
		}
		a.then("online")
		equal(w, "REGISTERs", len(f.all("REGISTER")), 2)
		equal(w, "online", a.status().Server != nil, accepts)
		_, secret, _ := strings.Cut(f.last("REGISTER").Get("Authorization"), `response="`)
		for _, e := range a.events {
			if e.Frame != nil && strings.Contains(string(e.Frame.Data)+e.Text, secret[:32]) {
				t.Errorf("shown in %s", e.Text)
			}
		}
	}
}

func TestRegistrationAndSessionAreRefreshed(t *testing.T) {
	w, a, f := withForeign(t)
	f.answer = func(_, r *sipmsg.Message) bool {
		r.Add("Expires", "100")
		r.Add("Session-Expires", "90;refresher=uac")
		return true
	}
	a.then("online", "call")
	w.Run(101 * sec)
	// Two SUBSCRIBEs are for the call's participants, given up when no NOTIFY comes.
	for method, want := range map[string]int{"REGISTER": 3, "INVITE": 3, "SUBSCRIBE": 5} {
		equal(w, method, len(f.all(method)), want)
	}
	a.is("S3", "T2")
}

func TestTypeChangesOnlyWhenTheServerAgrees(t *testing.T) {
	w, a, f := withForeign(t)
	a.then("online", "call")
	statuses := []int{403, 491, 200, 200}
	f.onInvite(func(_, r *sipmsg.Message) bool {
		r.Status, statuses = statuses[0], statuses[1:]
		return true
	})
	a.then("upgrade emergency")
	a.said(call.EventRefused, "stays basic")
	a.do("upgrade emergency")
	a.is("T2")
	w.Run(2500 * ms)
	a.is("T1")
	equal(w, "priority", f.last("INVITE").Get("Resource-Priority"), "mcpttp.15")
	a.then("cancel emergency")
	f.floor(floor.Message{Type: floor.Idle, Indicator: floor.Emergency})
	w.Run(5 * ms)
	a.is("S3", "T2")
}

func TestInvitationRingsOrIsAnswered(t *testing.T) {
	for command, want := range map[string]int{"accept": 200, "reject": 480} {
		w, a, f := withForeign(t, ackRequired)
		a.then("online")
		f.within(nil, "INVITE", f.sdp(), infoPart(mcxml.Info{CallingGroup: north, CallingUser: id("bob"), Emergency: new(true)}))
		w.Run(5 * ms)
		equal(w, "cue", a.said(call.EventState, "emergency call of bob is ringing").Cue, call.CueEmergency)
		equal(w, "provisional", f.last("").Status, 180)
		a.then(command)
		equal(w, "final", f.last("").Status, want)
		w.Run(33 * sec) // no ACK comes
		a.is("S6")
	}
}

func TestOnNetworkFloor_6_2_4(t *testing.T) {
	w, a, f := withForeign(t)
	step := func(m floor.Message, want call.State) {
		t.Helper()
		f.floor(m)
		w.Run(50 * ms)
		a.is(want)
	}
	a.then("online", "press")
	a.is("U: pending Request")
	step(floor.Message{Type: floor.Granted, Ack: true, Duration: 30 * sec}, "U: has permission")
	a.sentCount(floor.Acknowledge, 1)
	equal(w, "voice goes to", a.lastPacket("RTP").To.String(), "127.0.0.200:7000")
	step(floor.Message{Type: floor.Revoke, Cause: 4}, "U: pending Release")
	step(floor.Message{Type: floor.Taken, User: id("bob")}, "U: has no permission")
	a.do("press")
	step(floor.Message{Type: floor.Deny, Cause: 1}, "U: has no permission")
	equal(w, "talker", a.status().Talker, id("bob"))
	a.sent = nil
	a.do("press")
	w.Run(3 * time.Second)
	equalAll(w, "requests", a.spacing("Floor Request"), 0, sec, 2*sec)
	equal(w, "PTT", a.status().PTT, false)
}
