package check

import (
	"fmt"
	"net/netip"
	"time"

	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

// privateCall is the part of a call that only private calls have.
type privateCall struct {
	// answered is set once the set-up has been measured.
	answered bool
	// accepted is the first ACCEPT.
	accepted sighting
	// tangled is true if the two users have another call too. A handset has one
	// with each peer and discards the other's messages, so it owes no reply.
	tangled bool
	// raisedAt is the latest emergency SETUP REQUEST, and changedAt that or CANCEL.
	raisedAt, changedAt time.Duration
}

var privateReplies = []*reply{toAutomatic, toManual, toRinging, toAccept, toRelease, toCancel, toUpgrade}

func (c *Checker) private(s sighting, to netip.Addr, m *wire.Message, media *sdp.Session) {
	key := callKey{originator: min(m.Caller, m.Callee), peer: max(m.Caller, m.Callee), id: m.CallID}
	k := c.calls.byKey[key]
	// Repeats may follow a call's end for a moment.
	if k == nil || k.over(c.now) && c.now-k.last.at > c.profile.Timer(profile.TFP7) {
		if m.Type != wire.PrivateCallSetupRequest {
			return
		}
		k = c.open(s, key, m, m.Caller)
		k.life = latest(c.profile.Timer(profile.TFP9))
		c.suppose(to, m.Callee)
		c.tangle(k, s.from, to)
	}
	c.lapse(k)
	c.checkDuration(s, k, m.Type != wire.PrivateCallReleaseAck, proof)
	k.heard(s, media)
	c.followRepeats(s, to, k, m)
	if !k.tangled && s.from != to {
		c.followReplies(s, to, k, m)
	}
	switch m.Type {
	case wire.PrivateCallSetupRequest:
		// A normal one within the call is a late copy, and lowers nothing.
		if m.CallType == wire.EmergencyPrivateCall {
			c.setKind(k, m.CallType, s.at)
			k.raisedAt, k.changedAt, k.lapseAt = s.at, s.at, s.at+c.profile.Timer(profile.TFP8)
		}
	case wire.PrivateCallRinging, wire.PrivateCallAccept:
		if !k.answered {
			k.answered = true
			c.figures.sample(privateSetup, s.frame, k.originator, s.at-k.first.at)
		}
		if m.Type == wire.PrivateCallAccept && !k.established() {
			k.accepted, k.life = s, c.profile.Timer(profile.TFP5)+prompt
			// An emergency is timed from the answer.
			k.lapseAt, k.changedAt = s.at+c.profile.Timer(profile.TFP8), s.at
		}
	case wire.PrivateCallReject:
		if k.established() {
			c.setKind(k, wire.PrivateCall, s.at)
		} else {
			k.ended = "rejected: " + m.Reason.String()
		}
	case wire.PrivateCallRelease, wire.PrivateCallReleaseAck:
		k.ended = "released"
	case wire.PrivateEmergencyCallCancel:
		c.setKind(k, wire.PrivateCall, s.at)
		k.changedAt = s.at
	}
}

func (k *call) established() bool { return k.accepted.frame != 0 }

func (c *Checker) tangle(k *call, a, b netip.Addr) {
	for _, other := range c.calls.values {
		if other != k && other.key.peer == k.key.peer && other.key.originator == k.key.originator &&
			(!other.over(c.now) || other.ended != "" && c.now-other.last.at < crossing) {
			k.tangled, other.tangled = true, true
			c.settle(a, other.about, privateReplies...)
			c.settle(b, other.about, privateReplies...)
			for _, r := range c.runs {
				if r.about == other.about {
					r.stir()
				}
			}
		}
	}
}

// followRepeats counts a message that is repeated, and notes which repeats it ends.
func (c *Checker) followRepeats(s sighting, to netip.Addr, k *call, m *wire.Message) {
	ours := func(of *repeated) *run { return c.runOf(s.from, of, k.about) }
	theirs := func(of *repeated) *run { return c.runOf(to, of, k.about) }
	// Soon after one change of type, the next is sent until a sure answer comes.
	change := func(of, opposite *repeated) {
		c.stop(ours(opposite))
		first := ours(of) == nil
		if r := c.repeat(s, of, k.about); r != nil && first && k.established() && s.at-k.changedAt < prompt {
			r.stir()
		}
		theirs(accepts).stir()
	}
	for _, of := range []*repeated{upgrades, cancels} {
		theirs(of).stir()
	}
	switch m.Type {
	case wire.PrivateCallSetupRequest:
		// The capture may have missed the set-up of a call that is being upgraded.
		if m.CallType == wire.EmergencyPrivateCall && m.Commencement == wire.Automatic {
			change(upgrades, cancels)
		} else {
			c.repeat(s, setups, k.about)
		}
		if k.tangled { // it may give way to the other call
			ours(setups).answer()
			ours(upgrades).answer()
		}
	case wire.PrivateEmergencyCallCancel:
		change(cancels, upgrades)
	case wire.PrivateCallAccept:
		theirs(setups).answer()
		if !k.established() || ours(accepts) != nil {
			c.repeat(s, accepts, k.about).endsWith(k)
		}
	case wire.PrivateCallAcceptAck:
		theirs(accepts).answer()
		ours(setups).answer()
	case wire.PrivateCallReject:
		theirs(setups).answer()
	case wire.PrivateCallRelease:
		for _, of := range []*repeated{setups, upgrades, accepts, cancels} {
			c.stop(ours(of))
			theirs(of).answer()
		}
		c.repeat(s, releases, k.about)
	case wire.PrivateCallReleaseAck:
		theirs(releases).answer()
	}
}

// followReplies notes what a message pays, and what it makes the peer owe.
func (c *Checker) followReplies(s sighting, to netip.Addr, k *call, m *wire.Message) {
	owe := func(r *reply) { c.owe(s, debt{to, r, k.about}, prompt) }
	// Near the limit either side may have dropped the call, which sends nothing.
	running := k.ended == "" && (!k.established() || s.at-k.accepted.at < c.profile.Timer(profile.TFP5)-prompt)
	switch t := m.Type; {
	case t == wire.PrivateCallRelease:
		c.settle(s.from, k.about, privateReplies...)
		c.settle(to, k.about, toManual, toRinging, toAutomatic, toAccept, toCancel, toUpgrade)
		if running && k.answered {
			owe(toRelease)
		} else if c.runOf(to, releases, k.about) != nil {
			c.settle(to, k.about, toRelease) // the two crossed
		}
	case t == wire.PrivateCallReleaseAck:
		c.settle(s.from, k.about, toRelease)
	case t == wire.PrivateCallReject:
		c.settle(s.from, k.about, toAutomatic, toManual, toRinging, toUpgrade)
	case t == wire.PrivateCallAcceptAck:
		c.settle(s.from, k.about, toAccept)
	case t == wire.PrivateEmergencyCallCancelAck:
		c.settle(s.from, k.about, toCancel)
	case !running:
	case t == wire.PrivateCallRinging:
		c.settle(s.from, k.about, toManual)
		c.owe(s, debt{s.from, toRinging, k.about}, latest(c.profile.Timer(profile.TFP2)))
	case t == wire.PrivateCallAccept:
		c.settle(s.from, k.about, toAutomatic, toRinging, toUpgrade)
		if s.at-k.first.at < c.profile.Timer(profile.TFP9) || k.established() {
			owe(toAccept)
		}
	case t == wire.PrivateEmergencyCallCancel:
		// One that crosses an upgrade may be taken for a late copy.
		if k.raisedAt == 0 || s.at-k.raisedAt > prompt {
			owe(toCancel)
		}
	case k.established() && m.CallType == wire.EmergencyPrivateCall && s.at-k.accepted.at > echo:
		c.settle(s.from, k.about, toCancel)
		owe(toUpgrade)
	case k.answered:
	case m.Commencement == wire.Automatic:
		owe(toAutomatic)
	default:
		owe(toManual)
	}
}

// checkDuration judges a frame that shows its sender to be in a private call.
func (c *Checker) checkDuration(s sighting, k *call, inCall bool, g ground) {
	if limit := c.profile.Timer(profile.TFP5); inCall && k.established() && s.at-k.accepted.at > limit+skewAllowed {
		c.find(g, ruleTimeLimit.citing("24.379 11.2.2.4.5.6"), s, k.name, fmt.Sprintf("a private call to end after %s (TFP5)", limit),
			"a frame of it %s after the ACCEPT in frame %d", brief(s.at-k.accepted.at), k.accepted.frame)
	}
}

// checkPrivateType judges the type that a floor message shows.
func (c *Checker) checkPrivateType(s sighting, k *call, emergency bool) {
	if !k.established() || k.tangled || k.ended != "" || s.at-k.changedAt < prompt {
		return
	}
	limit := c.profile.Timer(profile.TFP8)
	switch left := k.lapseAt - s.at; {
	case emergency && k.raisedAt > 0 && left < -skewAllowed:
		c.find(absence, ruleOutlived.citing("24.379 11.2.3.4.6A"), s, k.name, fmt.Sprintf("the emergency to lapse after %s (TFP8)", limit),
			"a floor indicator that still shows it after %s, unless an upgrade was missed", brief(limit-left))
	case !emergency && k.kind == wire.EmergencyPrivateCall && left > skewAllowed:
		c.find(absence, ruleEarlyLapse.citing("24.379 11.2.3.4.6A"), s, k.name, fmt.Sprintf("the emergency to last for %s (TFP8), or a CANCEL", limit),
			"a floor indicator that shows a normal call after %s, unless the CANCEL was missed", brief(limit-left))
	}
}
