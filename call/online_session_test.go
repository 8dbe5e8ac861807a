package call_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

func has(w *world, text []byte, want string) {
	w.t.Helper()
	if !strings.Contains(string(text), want) {
		w.fail("no %q in %s", want, text)
	}
}

var toGroup = infoPart(mcxml.Info{CallingGroup: north, CallingUser: id("bob")})

func TestATooShortSessionIsAskedAgain_RFC4028_7_3(t *testing.T) {
	w, a, f := withForeign(t)
	least := "3600"
	f.onInvite(func(m, r *sipmsg.Message) bool {
		if m.Get("Min-SE") != least {
			r.Status = 422
			r.Add("Min-SE", least)
		}
		return true
	})
	a.then("online", "call peril")
	a.is("S3", "T3")
	equal(w, "Call-ID", f.last("INVITE").Get("Call-ID"), f.all("INVITE")[0].Get("Call-ID"))
	least = "7200"
	a.then("upgrade emergency")
	a.is("T1")
	equal(w, "interval", f.last("INVITE").Get("Session-Expires"), "7200")

	f.onInvite(func(_, r *sipmsg.Message) bool {
		r.Status = 422
		r.Add("Min-SE", "90")
		return true
	})
	a.then("cancel emergency")
	a.said(call.EventRefused, "stays emergency")
	equal(w, "INVITEs", len(f.all("INVITE")), 5)
}

func TestRefreshAndExpiry_RFC4028_10(t *testing.T) {
	for name, c := range map[string]struct {
		refresher, allow string
		status           int
		updates, invites int
		end              string
	}{
		"by UPDATE":          {"uac", "INVITE, UPDATE", 200, 2, 0, ""},
		"by INVITE":          {"uac", "INVITE", 200, 0, 2, ""},
		"UPDATE is unknown":  {"uac", "UPDATE", 501, 1, 3, "took no refresh"},
		"refused":            {"uac", "INVITE", 500, 0, 3, "took no refresh"},
		"the dialog is gone": {"uac", "UPDATE", 481, 1, 0, "no longer knows"},
		"a proxy's timeout":  {"uac", "INVITE", 408, 0, 1, "timeout"},
		"the server's to do": {"UAS", "UPDATE", 200, 0, 0, "did not refresh"},
	} {
		t.Run(name, func(t *testing.T) {
			w, a, f := withForeign(t)
			f.answer = func(m, r *sipmsg.Message) bool {
				if m.Method == "UPDATE" || m.Method == "INVITE" && len(f.all("INVITE")) > 1 {
					r.Status = c.status
					equal(w, "the refresh's interval", m.Get("Session-Expires"), "90;refresher=uac")
				}
				r.Add("Session-Expires", "90;refresher="+c.refresher)
				r.Add("Allow", c.allow)
				return true
			}
			a.then("online", "call")
			w.Run(95 * sec)
			equalAll(w, "UPDATEs and re-INVITEs", []int{len(f.all("UPDATE")), len(f.all("INVITE")) - 1}, c.updates, c.invites)
			if c.end == "" {
				a.is("S3")
				return
			}
			a.is("S6")
			equal(w, "cue", a.said(call.EventState, c.end).Cue, call.CueDeny)
			f.last("BYE")
		})
	}
}

func TestTheCalleeChoosesTheRefresher_RFC4028_9(t *testing.T) {
	for want, headers := range map[string][]string{
		"timer 600;refresher=uas":  {"Supported", "100rel, timer", "Session-Expires", "600"},
		"timer 600;refresher=uac":  {"Supported", "timer", "Session-Expires", "600;refresher=uac"},
		" 600;refresher=uas":       {"Session-Expires", "600"},
		"timer 3600;refresher=uas": {"Supported", "timer", "Min-SE", "3600"},
	} {
		w, a, f := withForeign(t)
		a.then("online")
		r := f.invite(nil, headers, f.sdp(), toGroup)
		equal(w, "the 200's timer", r.Get("Require")+" "+r.Get("Session-Expires"), want)
	}
}

func TestOffersWithinACall_RFC3264_8(t *testing.T) {
	w, a, f := withForeign(t)
	a.then("online", "call", "status")
	began := f.last("INVITE")
	version := func(r *sipmsg.Message) string { return strings.Fields(string(r.Part(sipmsg.SDPType)))[3] }
	first := version(f.invite(began, nil, f.sdp()))
	equal(w, "version of the same answer", version(f.invite(began, nil, f.sdp())), first)

	r := f.invite(began, nil, f.sdpWith("AMR-WB", "PCMU"))
	equal(w, "an unusable offer", r.Status, 488)
	has(w, []byte(r.Get("Warning")), "no AMR-WB")
	a.is("S3", "U: has no permission")

	r = f.invite(began, nil, f.sdpWith("99", "104", "7002", "7012"))
	has(w, r.Body, "RTP/AVP 104")
	equal(w, "a new version", version(r) > first, true)
	a.then("press", "release")
	equal(w, "floor port", a.lastPacket("Floor Request").To.Port(), 7012)

	r = f.invite(began, nil)
	has(w, r.Body, "RTP/AVP 104")
	equal(w, "an offer while ours is unanswered", f.invite(began, nil, f.sdp()).Status, 491)
	f.ack(r, f.sdpWith("99", "104", "7002", "7022"))
	w.Run(4 * sec)
	a.then("press")
	equal(w, "floor port by the ACK", a.lastPacket("Floor Request").To.Port(), 7022)
}

func TestAnInvitationWithNoOffer_RFC3261_13_2_1(t *testing.T) {
	w, a, f := withForeign(t)
	a.then("online")
	r := f.invite(nil, nil, toGroup)
	has(w, r.Body, "m=audio")
	a.do("press")
	f.ack(r, f.sdp())
	equal(w, "floor port", a.lastPacket("Floor Request").To.Port(), 7002)
}

func TestGlareIsWaitedOutByRole_RFC3261_14_1(t *testing.T) {
	for _, ours := range []bool{true, false} {
		w, a, f := withForeign(t)
		if a.then("online", "status"); ours {
			a.then("call")
		} else {
			f.invite(nil, nil, f.sdp(), toGroup)
		}
		a.sent = nil
		f.onInvite(func(_, r *sipmsg.Message) bool {
			r.Status, f.answer = 491, nil
			return true
		})
		a.do("upgrade emergency")
		w.Run(5 * sec)
		a.is("T1")
		equal(w, "the longer wait", a.spacing("INVITE")[1] >= 2100*ms, ours)
	}
}

func TestARejoinThatCrossesAnInvitationToANewCallJoinsThat(t *testing.T) {
	w, a, f := withForeign(t)
	a.then("online", "call", "leave")
	f.onInvite(func(m, r *sipmsg.Message) bool {
		if m.URI == identity {
			f.within(nil, "INVITE", f.sdp(), toGroup)
			r.Status = 404
		}
		return true
	})
	a.then("rejoin")
	a.is("S3")
	equal(w, "INVITEs", len(f.all("INVITE")), 3)
}

// Whichever messages are late, and whenever the member calls, it ends in one call.
func TestLateEntryMayCrossTheMembersOwnCall(t *testing.T) {
	if testing.Short() {
		t.Skip("it plays every crossing in turn")
	}
	for _, command := range []string{"call", "rejoin", "call emergency"} {
		for _, late := range []string{"", "to bob", "from bob"} {
			for _, rings := range []bool{false, true} {
				for wait := range 12 {
					w := labWorld(t, 1)
					w.quiet = wait%6 != 0 // no event is read, and wording them is a third of the work
					alice, bob := w.add("alice", fewKeepalives), w.add("bob", fewKeepalives, func(p *profile.Profile) { p.User.AckRequired = rings })
					alice.then("online", "call peril")
					w.Blocks = func(from, to *air.Node, p call.Packet) bool {
						return isRequest(p, "INVITE") && (late == "to bob" && to == bob.Node || late == "from bob" && from == bob.Node)
					}
					bob.note(fmt.Sprintf("late: %q, rings: %t", late, rings))
					bob.do("online")
					w.Run(time.Duration(wait) * w.Delay)
					bob.do(command)
					w.Run(200 * ms)
					w.Blocks = nil
					w.Run(40 * sec)
					bob.is("S3")
					equal(w, "bob's type", bob.status().CallType, alice.status().CallType)
					equal(w, "an emergency", bob.status().CallType == "emergency", command == "call emergency")
					alice.then("press")
					equal(w, "whom bob hears", bob.status().Talker, id("alice"))
				}
			}
		}
	}
}
