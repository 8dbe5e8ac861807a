package call_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

var fromBob = infoPart(mcxml.Info{SessionType: "private", CallingUser: id("bob")})

func TestAPrivateInvite_11_1_1_2_1_1(t *testing.T) {
	w, a, f := withForeign(t)
	f.onInvite(func(_, r *sipmsg.Message) bool {
		r.Add("P-Answer-State", "Unconfirmed")
		r.Add("Session-Expires", "90;refresher=uac")
		return true
	})
	a.do("online")
	a.then("private sip:zed@elsewhere.example auto emergency")
	m := f.last("INVITE")
	info, _ := mcxml.ParseInfo(m.Part(mcxml.InfoType))
	callees, _ := mcxml.ParseResourceList(m.Part(mcxml.ResourceListType))
	equalAll(w, "callees", callees, "sip:zed@elsewhere.example")
	equalAll(w, "the INVITE", []string{info.SessionType, info.RequestURI, m.Get("Answer-Mode"), m.Get("Resource-Priority")}, "private", "", "Auto", "mcpttp.15")
	equalAll(w, "indicators", []bool{*info.Emergency, *info.Alert}, true, false)
	a.is("P4", "Q2")
	equal(w, "mode", a.said(call.EventState, "unconfirmed").Mode, call.OnNetwork)
	w.Run(50 * sec)
	equal(w, "the refresh's body", len(f.last("UPDATE").Body), 0)
	f.within(m, "BYE")
	w.Run(sec)
	a.said(call.EventState, "may never have answered")
}

func TestPrivateRefusalsAreExplained(t *testing.T) {
	for _, c := range []struct {
		status, warning int
		want            string
	}{
		{403, 107, "no right to private calls"}, {403, 125, "answered automatically"}, {403, 126, "that rings"},
		{403, 127, "may not be called"}, {403, 143, "force"}, {403, 144, "whom we may call"}, {403, 145, "whom the call is for"},
		{480, 146, "answer mode"}, {480, 110, "declined"}, {480, 0, "not available"}, {486, 0, "busy"}, {404, 0, "not registered"},
	} {
		_, a, f := withForeign(t)
		f.onInvite(func(_, r *sipmsg.Message) bool {
			if r.Status = c.status; c.warning != 0 {
				r.Add("Warning", fmt.Sprintf(`399 mc.example "%d no"`, c.warning))
			}
			return true
		})
		a.then("online", "private bob")
		a.said(call.EventRefused, c.want)
		a.is("P0")
	}
}

func TestWhetherAPrivateCallRings_RFC5373(t *testing.T) {
	for _, c := range []struct {
		headers []string
		manual  bool
		want    int
	}{
		{nil, false, 200}, {nil, true, 180},
		{[]string{"Answer-Mode", "Manual"}, false, 180},
		{[]string{"Answer-Mode", "Auto"}, true, 180},
		{[]string{"Answer-Mode", "Auto;require"}, true, 403},
		{[]string{"Priv-Answer-Mode", "Auto"}, true, 200},
	} {
		w, a, f := withForeign(t, func(p *profile.Profile) { p.User.AckRequired = c.manual })
		a.then("online")
		equal(w, fmt.Sprint(c), f.invite(nil, c.headers, f.sdp(), fromBob).Status, c.want)
	}
}

func TestAPrivateCallWithNoFloor_11_1_2(t *testing.T) {
	w, a, f := withForeign(t)
	a.then("online")
	r := f.invite(nil, nil, f.sdpWith("m=application 7002 udp MCPTT\r\n", "", "a=fmtp:MCPTT mc_queueing\r\n", ""), fromBob)
	equal(w, "status", r.Status, 200)
	a.sent = nil
	a.then("press")
	a.is("P4", "U: has permission")
	a.then("release")
	equal(w, "Floor Requests", len(a.packets("Floor Request")), 0)
	equal(w, "where voice went", a.lastPacket("RTP").To.Port(), 7000)
	a.then("leave", "private bob", "press")
	a.lastPacket("Floor Request")
}

func TestPrivateCallsThatCrossBecomeOne(t *testing.T) {
	for _, commands := range [][2]string{{"private bob", "private alice emergency"}, {"private bob emergency", "private alice auto"}} {
		w, alice, bob := labTeam(t)
		alice.do(commands[0])
		bob.do(commands[1])
		w.Run(5 * sec)
		alice.is("P4", "Q2")
		bob.is("P4", "Q2")
		bob.then("press")
		equal(w, "talker", alice.status().PrivateCalls[0].Talker, id("bob"))
	}
}

func TestAPrivateCallFindsTheHandsetBusy(t *testing.T) {
	w := labWorld(t, 1)
	alice, bob, carol := w.add("alice"), w.add("bob", func(p *profile.Profile) { p.Private.MaxCalls = 1 }), w.add("carol")
	bob.then("online")
	carol.then("online", "private bob auto")
	alice.then("online", "private bob")
	alice.said(call.EventRefused, "that user is busy")
	bob.said(call.EventNotice, "as busy")
	carol.is("P4")
}

func TestEchoInAPrivateCallThroughTheServer(t *testing.T) {
	w, alice, bob := labTeam(t)
	bob.do("echo on")
	alice.then("private bob auto", "play test", "release")
	w.Run(5 * sec)
	bob.said(call.EventNotice, "played the echo of alice")
}

// Whatever is lost, both end in the same state, and the checker finds no fault of ours.
func TestPrivateCallsThroughTheServerUnderLoss(t *testing.T) {
	if testing.Short() {
		t.Skip("it plays 300 rounds")
	}
	state := func(r *radio) string {
		for _, p := range r.status().PrivateCalls {
			return fmt.Sprint(p.CallState, p.TypeState)
		}
		return "idle"
	}
	ends := map[string]int{}
	for seed := range uint64(30) {
		w, random := labWorld(t, seed), rand.New(rand.NewPCG(seed, 0))
		radios := []*radio{w.add("alice", fewKeepalives), w.add("bob", fewKeepalives)}
		radios[0].then("online")
		radios[1].then("online")
		for round := range 10 {
			w.Blocks = func(_, _ *air.Node, p call.Packet) bool { return sipmsg.Is(p.Data) && random.IntN(12) == 0 }
			for range 30 {
				i := random.IntN(2)
				dial := "private " + radios[1-i].name
				commands := []string{dial, dial + " auto", dial + " emergency", "accept", "reject", "leave", "upgrade emergency", "cancel emergency"}
				radios[i].do(commands[random.IntN(len(commands))])
				w.Run(time.Duration(random.IntN(3)) * 300 * ms)
			}
			w.Blocks = nil
			w.Run(70 * sec)
			radios[0].note(fmt.Sprintf("seed %d, round %d", seed, round))
			equal(w, "bob's call", state(radios[1]), state(radios[0]))
			ends[state(radios[0])]++
			radios[0].then("leave")
			for _, r := range radios {
				r.findsNothing()
				r.events, r.sent = nil, nil
			}
		}
	}
	if ends["idle"] == 0 || ends["P4Q1"] == 0 || ends["P4Q2"] == 0 {
		t.Errorf("some ending never came: %v", ends)
	}
}

func TestThePeerHearsOfACallThatEndedInAGap(t *testing.T) {
	for _, c := range []struct {
		gap     time.Duration
		command string
	}{{20 * sec, "status"}, {20 * sec, "leave"}, {3 * sec, "leave"}} {
		for gone := range 2 {
			w, alice, bob := labTeam(t)
			team := []*radio{alice, bob}
			alice.then("private bob auto")
			bob.is("P4")
			team[gone].NoCoverage = true
			team[gone].do(c.command)
			w.Run(c.gap)
			team[gone].NoCoverage = false
			w.Run(10 * sec)
			for _, r := range team {
				equal(w, fmt.Sprintf("%s's calls, after %+v", r.name, c), len(r.status().PrivateCalls), 0)
				r.findsNothing()
			}
		}
	}
}

func TestAByeIsSentAgainOnlyUntilItIsAnswered(t *testing.T) {
	for answers, want := range map[bool]int{true: 1, false: 4} {
		w, a, f := onlineWithForeign(t)
		f.answer = func(m, _ *sipmsg.Message) bool { return m.Method != "BYE" || answers }
		a.then("private sip:zed@elsewhere.example auto", "leave")
		w.Run(5 * time.Minute)
		sequences := map[string]bool{}
		for _, m := range f.all("BYE") {
			sequences[m.Get("CSeq")] = true
		}
		equal(w, "BYEs", len(sequences), want)
	}
}
