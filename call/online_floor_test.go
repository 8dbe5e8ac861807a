package call_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

func implicit(p *profile.Profile) { p.Server.ImplicitRequest = true }

func sdpOf(w *world, m *sipmsg.Message) sdp.Session {
	d, err := sdp.Parse(string(m.Part(sipmsg.SDPType)))
	if err != nil {
		w.fail("%v", err)
	}
	return d
}

// answerWith has the server put these floor parameters in its answers.
func (f *foreign) answerWith(parameters string) {
	f.onInvite(func(_, r *sipmsg.Message) bool {
		r.SetParts(f.sdpWith("mc_queueing", parameters))
		return true
	})
}

func (f *foreign) place(position uint8) {
	f.floor(floor.Message{Type: floor.QueuePositionInfo, Queue: []floor.Entry{{Position: position}}})
	f.w.Run(10 * ms)
}

func (r *radio) voiceSSRC() uint32 {
	p, _ := rtp.Decode(r.lastPacket("RTP").Data)
	return p.SSRC
}

func TestFloorControlComesFromWhereTheAnswerSays(t *testing.T) {
	w, alice, f := withForeign(t)
	host, stranger := netip.MustParseAddr("127.0.0.50"), netip.MustParseAddr("127.0.0.51")
	taken := func(from netip.Addr, user string) {
		m := floor.Message{Type: floor.Taken, OnNetwork: true, User: id(user), SSRC: alice.status().SSRC}
		w.Send(w.outsider, call.Packet{From: netip.AddrPortFrom(from, 7002), To: netip.AddrPortFrom(alice.Address, 5074), Data: w.encode(&m)})
	}
	var answer *sipmsg.Message
	f.onInvite(func(_, r *sipmsg.Message) bool {
		d := sdpOf(w, r)
		d.FloorAddress, answer = host, r
		r.SetParts(sipmsg.Part{Type: sipmsg.SDPType, Data: []byte(d.String())})
		return false
	})
	alice.then("online", "status", "status")
	alice.do("call")
	w.Run(50 * ms)
	taken(host, "bob")
	for range 300 {
		taken(stranger, "eve")
	}
	w.Run(50 * ms)
	f.send(answer)
	w.Run(50 * ms)
	equal(w, "the early talker", alice.status().Talker, id("bob"))
	taken(stranger, "eve")
	taken(foreignAddress.Addr(), "eve")
	alice.then("press")
	equal(w, "the talker", alice.status().Talker, id("bob"))
	equal(w, "where we ask", alice.lastPacket("Floor Request").To.Addr(), host)
}

func TestFloorParametersBindUs_14(t *testing.T) {
	for parameters, want := range map[string]uint8{"mc_priority=3": 3, "MCPTT mc_priority=0": 0, "mc_priority=200": 7, "mc_queueing": 7} {
		w, alice, f := withForeign(t, priority(7))
		f.answerWith(parameters + ";mc_floor_ssrc=77")
		alice.then("online", "status", "status", "call", "press")
		offer, request := sdpOf(w, f.last("INVITE")), alice.lastFloor(floor.Request)
		if offer.Priority != 7 || offer.FloorSSRC == 0 || !offer.Queueing || offer.Implicit {
			t.Errorf("the offer is %+v", offer)
		}
		if request.Priority != want || request.SSRC != 77 || !request.HasLocation {
			t.Errorf("%s: the request is %+v", parameters, request)
		}
		f.floor(floor.Message{Type: floor.Granted, Ack: true, Party: 88, HasParty: true})
		w.Run(100 * ms)
		equal(w, "our voice's SSRC", alice.voiceSSRC(), 88)
		equal(w, "the Floor Ack", fmt.Sprintf("%x", alice.lastPacket("Floor Ack").Data), "8acc00040000004d4d4350540a0200000c020100")
	}
}

func TestQueuedAtAServer_6_2_4_9(t *testing.T) {
	for name, c := range map[string]struct {
		act      func(*radio, *foreign)
		state    call.State
		releases int
	}{
		"granted":   {func(_ *radio, f *foreign) { f.floor(floor.Message{Type: floor.Granted}) }, call.UHasPermission, 0},
		"denied":    {func(_ *radio, f *foreign) { f.floor(floor.Message{Type: floor.Deny}) }, call.UNoPermission, 0},
		"idle":      {func(_ *radio, f *foreign) { f.floor(floor.Message{Type: floor.Idle}) }, call.UNoPermission, 0},
		"taken":     {func(_ *radio, f *foreign) { f.floor(floor.Message{Type: floor.Taken}) }, call.UQueued, 0},
		"forgotten": {func(_ *radio, f *foreign) { f.place(floor.NotQueued) }, call.UNoPermission, 0},
		"let go":    {func(r *radio, _ *foreign) { r.do("release") }, call.UPendingRelease, 1},
		"withdrawn": {func(r *radio, _ *foreign) { r.do("withdraw") }, call.UPendingRelease, 1},
		"unanswered": {func(r *radio, _ *foreign) {
			r.do("position")
			r.w.Run(3 * sec)
			equalAll(r.w, "T104", r.spacing("Floor Queue Position Request"), 0, sec, 2*sec)
		}, call.UPendingRelease, 1},
	} {
		t.Run(name, func(t *testing.T) {
			w, alice, f := withForeign(t)
			alice.then("online", "status", "status", "call", "press")
			f.place(2)
			equal(w, "our place", alice.status().QueuePosition, 2)
			c.act(alice, f)
			w.Run(100 * ms)
			alice.is(c.state)
			alice.sentCount(floor.Release, c.releases)
		})
	}
}

func TestTheAnswerGrantsAnImplicitRequest_6_4(t *testing.T) {
	w, alice, f := withForeign(t, implicit)
	f.answerWith("mc_implicit_request;mc_granted;mc_ssrc=55")
	alice.then("online", "status", "status", "press")
	alice.is(call.UHasPermission)
	alice.sentCount(floor.Request, 0)
	equal(w, "our voice's SSRC", alice.voiceSSRC(), 55)

	alice.then("leave", "rejoin")
	offer := sdpOf(w, f.last("INVITE"))
	equal(w, "a rejoin asks", offer.Implicit || offer.Granted, false)
	alice.is(call.UNoPermission)

	alice.then("upgrade emergency")
	offer = sdpOf(w, f.last("INVITE"))
	equal(w, "an upgrade asks, but not for a grant in SDP", offer.Implicit && !offer.Granted, true)
	alice.is(call.UPendingRequest)
}

func TestAnImplicitRequestThatIsNotTakenIsMadeExplicit(t *testing.T) {
	_, alice, _ := withForeign(t, implicit)
	alice.then("online", "status", "status", "press")
	alice.sentCount(floor.Request, 1)
}

func TestAGrantWithPTTUpWaitsForT132(t *testing.T) {
	w := labWorld(t, 1)
	alice, bob := w.add("alice", implicit, priority(9)), w.add("bob")
	bob.then("online")
	alice.then("online", "call")
	equal(w, "offered", alice.status().Granted, true)
	w.Run(alice.left(profile.T132) - ms)
	alice.sentCount(floor.Release, 0)
	w.Run(sec)
	alice.said(call.EventState, "T132 ran out")
	equal(w, "the talker", bob.status().Talker, "")
	equal(w, "voice packets", len(alice.packets("RTP")), 0)

	bob.then("press")
	alice.then("leave", "call")
	bob.is(call.UHasPermission) // a joiner pre-empts nobody
	alice.then("withdraw", "upgrade emergency", "press")
	alice.is(call.UHasPermission)
	equal(w, "the talker", bob.status().Talker, id("alice"))
	alice.sentCount(floor.Request, 0)
}

func TestTheServersQueueGoesByPriorityThenOrder(t *testing.T) {
	w := labWorldWith(t, 1, nil, func(p *profile.Profile) { p.Groups[0].QueueCapacity = 3 })
	var all []*radio
	for i, n := range []uint8{5, 1, 1, 3, 1, 9} {
		all = append(all, w.add(fmt.Sprint("u", i), priority(n)))
		all[i].then("online")
	}
	places := func(want ...int) {
		t.Helper()
		var got []int
		for _, r := range all {
			got = append(got, r.status().QueuePosition)
		}
		equalAll(w, "places", got, want...)
	}
	for _, r := range all {
		r.then("press")
	}
	all[4].said(call.EventState, "the queue is full")
	all[0].said(call.EventState, "pre-empted")
	places(0, 2, 3, 1, 0, 0)
	all[1].then("offline")
	places(0, 0, 2, 1, 0, 0)
	all[5].then("leave")
	all[3].is(call.UHasPermission)
	all[3].then("release")
	all[2].is(call.UHasPermission)
	places(0, 0, 0, 0, 0, 0)
}

// Under loss a request may fail, but then its user is told. Once the loss is
// over, each who still holds PTT gets a turn, and so does each who presses anew.
func TestTheServersFloorNeverGoesDead(t *testing.T) {
	pauses := []time.Duration{0, ms, 30 * ms, 300 * ms, sec, 3 * sec}
	rapid.Check(t, func(t *rapid.T) {
		w := labWorld(t, rapid.Uint64().Draw(t, "seed"))
		w.drawQuiet(t)
		radios := make([]*radio, rapid.IntRange(2, 4).Draw(t, "handsets"))
		for i := range radios {
			radios[i] = w.add(fmt.Sprint("u", i), priority(rapid.Uint8Range(1, 2).Draw(t, "priority")), func(p *profile.Profile) {
				p.Server.ImplicitRequest, p.Voice.FramesPerPacket = rapid.Bool().Draw(t, "implicit"), 12
			})
			radios[i].then("online")
		}
		radios[0].then("call")
		// SIP is spared, so that the call itself stays up.
		loss, lost := rapid.SampledFrom([]int{0, 2, 5}).Draw(t, "loss"), rapid.Uint64().Draw(t, "losses")
		w.Blocks = func(_, _ *air.Node, p call.Packet) bool {
			lost = lost*6364136223846793005 + 1442695040888963407
			return p.From != w.server && p.To != w.server && int(lost>>33)%10 < loss
		}
		w.Duplicate = rapid.SampledFrom([]float64{0, 0.2}).Draw(t, "duplicate")
		for range rapid.IntRange(3, 12).Draw(t, "steps") {
			r := radios[rapid.IntRange(0, len(radios)-1).Draw(t, "who")]
			r.do(rapid.SampledFrom([]string{"press", "press", "press", "release", "withdraw", "position", "upgrade emergency"}).Draw(t, "command"))
			w.Run(rapid.SampledFrom(pauses).Draw(t, "pause"))
		}
		w.Blocks, w.Duplicate = nil, 0
		w.Run(5 * sec)
		takeTurns(w, radios, false)
		for _, r := range radios {
			r.do("press")
			w.Run(10 * ms)
		}
		takeTurns(w, radios, true)
	})
}

// takeTurns has each talker let go, until nobody waits. With strict, all who
// wait must talk; otherwise the server may first turn out to have lost one.
func takeTurns(w *world, radios []*radio, strict bool) {
	w.t.Helper()
	waiting := slices.DeleteFunc(slices.Clone(radios), func(r *radio) bool { return !r.status().PTT })
	for range 150 {
		w.Run(100 * ms)
		talkers := 0
		waiting = slices.DeleteFunc(waiting, func(r *radio) bool {
			s := r.status()
			if s.FloorState == call.UHasPermission {
				talkers++
				r.do("release")
			} else if !s.PTT && strict {
				w.fail("%s lost its turn", r.name)
			}
			return s.FloorState == call.UHasPermission || !s.PTT
		})
		equal(w, "more than one talker", talkers > 1, false)
		if len(waiting) == 0 && !slices.ContainsFunc(radios, func(r *radio) bool {
			s := r.status()
			return s.FloorState != call.UNoPermission || s.Talker != ""
		}) {
			return
		}
	}
	w.fail("the floor is not free after 15 s, and %d wait", len(waiting))
}
