package call_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
)

var randomOnlineCommands = []string{
	"online", "online", "online", "offline", "rejoin", "rejoin", "alias sip:chief@example.org", "alias none",
	"call", "call emergency", "call peril", "join", "accept", "accept", "reject", "leave",
	"upgrade emergency", "upgrade peril", "cancel emergency", "cancel peril", "cancel emergency", "cancel peril",
	"press", "press", "release", "ptt", "group fire-north", "group fire-north", "group fire-south",
	"private u0 auto", "private u1", "private u0 emergency", "play test", "echo on", "broadcast",
	"alert", "alert", "cancel alert", "dismiss u0", "location 51.5,-0.1", "probe", "position", "withdraw",
}

// serverCalls lists the handset's calls through the server, whichever mode PTT uses.
func (r *radio) serverCalls() (calls []call.GroupStatus) {
	s := r.status()
	for _, g := range append(s.Groups, s.OtherMode...) {
		if g.Mode == call.OnNetwork {
			calls = append(calls, g)
		}
	}
	return calls
}

func (r *radio) checkModes() {
	r.w.t.Helper()
	s := r.status()
	for i, g := range append(s.Groups, s.OtherMode...) {
		target := i < len(s.Groups) && g.Group == s.Group && s.Target == call.TargetGroup
		equal(r.w, r.name+" talks into a call that PTT does not go to", g.Talker == s.User && !target && g.Mode == call.OnNetwork, false)
		equal(r.w, r.name+" has a type state exactly in S3", g.TypeState != "T0", g.InCall())
		equal(r.w, r.name+" has a floor outside S3", g.FloorState != "Start-stop" && !g.InCall(), false)
	}
}

func TestRandomUseWithAServerEndsInAgreement(t *testing.T) {
	pauses := []time.Duration{0, 0, ms, 30 * ms, 200 * ms, 600 * ms, sec, 4 * sec, 12 * sec}
	rapid.Check(t, func(t *rapid.T) {
		chat := rapid.Bool().Draw(t, "chat")
		// The first group stays prearranged, for checkAllAreInvited.
		kind := func(p *profile.Profile) { p.Groups[1].Chat = chat }
		w := labWorldWith(t, rapid.Uint64().Draw(t, "seed"), nil, kind)
		w.drawQuiet(t)
		radios := make([]*radio, rapid.IntRange(2, 4).Draw(t, "handsets"))
		for i := range radios {
			radios[i] = w.add(fmt.Sprint("u", i), mayCancel, contacts("u0"), kind, func(p *profile.Profile) {
				p.Server.ImplicitRequest = rapid.Bool().Draw(t, "implicit")
				p.User.AckRequired = rapid.IntRange(0, 3).Draw(t, "ack") == 3
			})
			radios[i].then("online")
		}
		w.Conditions = air.Conditions{
			Loss:      rapid.SampledFrom([]float64{0, 0.1, 0.4}).Draw(t, "loss"),
			Duplicate: rapid.SampledFrom([]float64{0, 0.2}).Draw(t, "duplicate"),
			Jitter:    rapid.SampledFrom([]time.Duration{0, 10 * ms, 300 * ms}).Draw(t, "jitter"),
			Delay:     ms,
		}
		lossy := w.Loss > 0
		for range rapid.IntRange(5, 40).Draw(t, "steps") {
			r := radios[rapid.IntRange(0, len(radios)-1).Draw(t, "who")]
			if rapid.IntRange(0, 9).Draw(t, "move") == 9 {
				r.NoCoverage, lossy = !r.NoCoverage, true
				r.note(fmt.Sprint("no coverage: ", r.NoCoverage))
			} else {
				r.do(rapid.SampledFrom(randomOnlineCommands).Draw(t, "command"))
				r.checkModes()
			}
			w.Run(rapid.SampledFrom(pauses).Draw(t, "pause"))
			for _, r := range radios {
				r.checkModes()
			}
		}

		w.Conditions = air.Conditions{Delay: ms}
		for _, r := range radios {
			r.NoCoverage = false
			r.do("echo off", "release")
		}
		w.Run(45 * sec)
		types := map[string]string{}
		for _, r := range radios {
			if s := r.status().Server; s != nil {
				equal(w, r.name+"'s standing", s.State, call.Online)
				equal(w, r.name+"'s affiliations", len(s.Affiliated), len(r.status().Groups))
			}
			for _, g := range r.serverCalls() {
				equal(w, r.name+" is still inviting or ringing", g.CallState == "S2" || g.Ringing(), false)
				if !g.InCall() {
					continue
				}
				if types[g.Group] == "" {
					types[g.Group] = g.CallType
				}
				equal(w, r.name+"'s type on "+g.Name, g.CallType, types[g.Group])
				equal(w, r.name+"'s talker on "+g.Name, g.Talker, "")
			}
		}
		checkPrivateCallsHaveTwoEnds(w, radios, lossy)
		checkAlertsAreKnown(w, radios)
		checkAllAreInvited(w, radios)
	})
}

// On a lossy network a user may have gone offline unheard, and then nobody can tell the peer.
func checkPrivateCallsHaveTwoEnds(w *world, radios []*radio, lossy bool) {
	w.t.Helper()
	unheard := func(user string) bool {
		return lossy && slices.ContainsFunc(radios, func(r *radio) bool { return id(r.name) == user && r.status().Server == nil })
	}
	emergency := map[[2]string]bool{}
	for _, r := range radios {
		for _, p := range r.status().PrivateCalls {
			if p.Mode == call.OnNetwork && p.CallState == "P4" && !unheard(p.Peer) {
				emergency[[2]string{id(r.name), p.Peer}] = p.Emergency
			}
		}
	}
	for ends, raised := range emergency {
		other, ok := emergency[[2]string{ends[1], ends[0]}]
		equal(w, fmt.Sprint("the far end of ", ends, " is in the call"), ok, true)
		equal(w, fmt.Sprint("the far end of ", ends, " has an emergency"), other, raised)
	}
}

// checkAlertsAreKnown shows that all who are online list the same alerts of those who are online.
func checkAlertsAreKnown(w *world, radios []*radio) {
	w.t.Helper()
	online := slices.DeleteFunc(slices.Clone(radios), func(r *radio) bool { return r.status().Server == nil })
	groups := func(r, owner *radio) (up []string) {
		for _, a := range r.status().Alerts {
			if a.User == id(owner.name) && slices.Contains(a.Modes, call.OnNetwork) {
				up = append(up, a.Group)
			}
		}
		slices.Sort(up)
		return up
	}
	for _, owner := range online {
		for _, r := range online {
			equal(w, r.name+"'s list of "+owner.name+"'s alerts", fmt.Sprint(groups(r, owner)), fmt.Sprint(groups(owner, owner)))
		}
	}
}

// checkAllAreInvited shows that the server holds what its clients think it does.
func checkAllAreInvited(w *world, radios []*radio) {
	w.t.Helper()
	for _, r := range radios {
		r.do("group fire-north", "online", "call")
		w.Run(2 * sec)
		r.do("online", "call")
		w.Run(2 * sec)
	}
	for _, r := range radios {
		r.is("S3")
		r.then("leave")
	}
	radios[0].then("call")
	for _, r := range radios {
		equal(w, r.name+" is invited", r.status().InCall() || r.status().Ringing(), true)
	}
}
