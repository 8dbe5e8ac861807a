package call_test

import (
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
)

// replay sends a handset's latest message of a type again, as the air might.
func (r *radio) replay(t wire.Type) {
	r.w.t.Helper()
	r.w.Send(r.Node, r.lastPacket(t.String()).Packet)
	r.w.Run(r.w.Delay)
}

// changes gives each command and lets its answer come, and no more.
func (r *radio) changes(lines ...string) {
	r.w.t.Helper()
	for _, line := range lines {
		r.do(line)
		r.w.Run(5 * ms)
	}
}

func TestLateMessagePassesForNoOther(t *testing.T) {
	const up, down = "upgrade emergency", "cancel emergency"
	for _, c := range []struct {
		commands []string
		// The first copy of the last command's request is lost, unless it is
		// alice's own earlier request that comes late.
		lost, late wire.Type
		want       call.State
	}{
		{[]string{up}, setup, accept, "Q2"},
		{[]string{up, down, up}, setup, accept, "Q2"},
		{[]string{up, down, up, down}, cancel, cancelAck, "Q1"},
		{[]string{up, down, up}, 0, cancel, "Q2"},
		{[]string{up, down}, 0, setup, "Q1"},
	} {
		w, a, b := pair(t)
		last := len(c.commands) - 1
		a.changes("private bob auto")
		a.changes(c.commands[:last]...)
		w.drop(b, c.lost.String())
		a.changes(c.commands[last])
		w.Blocks = nil
		if c.lost == 0 {
			a.replay(c.late)
		} else {
			b.replay(c.late)
		}
		w.Run(sec)
		a.is("P4", c.want)
		b.is("P4", c.want)
	}
}

func TestLateCancelOrRejectDoesNotEndTheNextEmergency(t *testing.T) {
	for _, late := range []wire.Type{cancel, reject} {
		w, a, b := connected(t, func(p *profile.Profile) { p.User.Allow.CancelPrivateEmergency = true })
		a.then("upgrade emergency")
		b.changes("cancel emergency")
		a.changes("upgrade emergency")
		m := b.last(cancel)
		m.Type = late
		w.tell(a, m)
		a.is("Q2")
		w.Run(sec)
		b.is("Q2")
		b.then("cancel emergency")
		a.is("P4", "Q1")
	}
}

func TestDoubtfulAnswerKeepsTheEmergencyAndSaysSo(t *testing.T) {
	w, a, b := pair(t)
	a.changes("private bob auto")
	w.drop(b, setup.String())
	a.do("upgrade emergency")
	b.replay(accept)
	w.Run(sec)
	a.is("P4", "Q2")
	equal(w, "cue", a.said(call.EventNotice, "bob may not have heard of the emergency").Cue, call.CueDeny)
	a.sent = nil
	w.Run(10 * sec)
	equal(w, "frames sent", len(a.sent), 0)
}

func TestTypeChangeStandsForALostAcceptAck(t *testing.T) {
	w, a, b := pair(t)
	w.drop(b, acceptAck.String())
	a.changes("private bob auto", "upgrade emergency")
	b.is("P4", "Q2")
}

func TestEitherMayCancelCrossedUpgrades(t *testing.T) {
	for who := range 2 {
		_, a, b := connected(t)
		a.do("upgrade emergency")
		b.then("upgrade emergency")
		[]*radio{a, b}[who].then("cancel emergency")
		a.is("P4", "Q1")
		b.is("P4", "Q1")
	}
}

func TestUpgradeBeatsACancelThatItCrosses(t *testing.T) {
	_, a, b := connected(t)
	b.do("upgrade emergency", "cancel emergency")
	a.then("upgrade emergency")
	a.is("P4", "Q2")
	b.is("P4", "Q2")
}

func TestNewEmergencyDoesNotLapseWithTheLast(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice", contacts("alice", "bob"), func(p *profile.Profile) { p.Timers = map[profile.Timer]time.Duration{profile.TFP8: 170 * sec} })
	b := w.add("bob")
	a.then("private bob auto emergency")
	w.Run(175 * sec)
	a.then("upgrade emergency")
	w.Run(60 * sec)
	a.is("Q2")
	b.is("Q2")
}

func TestEmergencyCallReplacesOneThatThePeerLeftUnheard(t *testing.T) {
	w, a, b := connected(t)
	w.drop(b, setup.String())
	a.then("upgrade emergency")
	a.is("P1")
	w.Blocks = nil
	a.then("private bob auto emergency")
	a.is("P4", "Q2")
	b.is("P4", "Q2")
}

func TestLateEmergencyRequestDoesNotReplaceTheNextCall(t *testing.T) {
	w, a, b := pair(t)
	a.then("private bob auto emergency", "leave")
	old := a.lastPacket(setup.String()).Packet
	a.then("private bob auto")
	w.Send(a.Node, old)
	w.Run(sec)
	b.is("P4", "Q1")
}

func TestCrossedEmergencyCallsConnect(t *testing.T) {
	for _, mode := range []string{"auto", "manual"} {
		for _, kinds := range [][2]string{{"emergency", ""}, {"", "emergency"}, {"emergency", "emergency"}} {
			_, a, b := pair(t)
			a.do("private bob " + mode + " " + kinds[0])
			b.then("private alice " + mode + " " + kinds[1])
			a.is("P4", "Q2")
			b.is("P4", "Q2")
		}
	}
}
