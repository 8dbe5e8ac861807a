package check

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

// crossing is how long two frames can be on the air at once.
const crossing = 100 * time.Millisecond

// groupCall is the part of a call that only group calls have.
type groupCall struct {
	refresh time.Duration
	// announced is the latest announcement, and announcedBefore the latest by another sender.
	announced, announcedBefore sighting
	// slow counts the announcements in a row that came too late.
	slow int
	// confirm is the announcement that asked for ACCEPTs, and confirmed who owes none.
	confirm   sighting
	confirmed []netip.Addr
	// stamp is the type that members should hold, and stamps those seen so far.
	stamp  stamp
	stamps table[stamp, stampRecord]
	// highest is the highest rank that the call has had.
	highest int
	// outbid is the first announcement of a winning call since our latest, and
	// defied counts the announcements made in spite of one.
	outbid sighting
	defied int
	merged bool
}

// membership is the group call that a sender was last seen in.
type membership struct {
	call *call
	// probed is true if it has probed since, and so may have left.
	probed bool
	// announced is its latest announcement, which had the stamp. It first
	// announced the call in joined, and the stamp in stamped.
	announced, joined, stamped sighting
	stamp                      stamp
	// periodic is the latest that nothing but TFG2 can have caused, and hasty
	// counts how many in a row came too soon.
	periodic sighting
	hasty    int
}

func groupKey(m *wire.Message) callKey {
	return callKey{group: m.Group, originator: m.Originator, id: m.CallID, start: m.StartTime}
}

// longestGap is the most that TFG2 can be, with half a second to spare.
func (k *call) longestGap() time.Duration { return k.refresh*4/3 + time.Second/2 }

func (c *Checker) announcedLately(k *call) bool {
	return k.refresh > 0 && k.ended == "" && c.now-k.announced.at <= k.longestGap()
}

// announcedBesides is when another sender last announced the call.
func (k *call) announcedBesides(from netip.Addr) time.Duration {
	for _, s := range []sighting{k.announced, k.announcedBefore} {
		if s.frame != 0 && s.from != from {
			return s.at
		}
	}
	return longAgo
}

// groupCallOf finds the call of a message that has no start time.
func (c *Checker) groupCallOf(m *wire.Message) *call {
	for _, k := range slices.Backward(c.calls.values) {
		if k.refresh > 0 && k.key.group == m.Group && k.key.id == m.CallID && c.now-k.last.at <= k.life {
			return k
		}
	}
	return nil
}

func (c *Checker) accepted(s sighting, m *wire.Message) {
	k := c.groupCallOf(m)
	if k == nil {
		return
	}
	k.join(s.from)
	k.excuse(s.from)
	c.sender(s.from).member = membership{call: k}
	if limit := c.profile.Timer(profile.TFG4); k.confirm.frame != 0 && late(s.at-k.confirm.at, limit) {
		c.find(absence, ruleTimeLimit.citing("24.379 10.2.2.4.3"), s, k.name, fmt.Sprintf("a call to ring for at most %s (TFG4)", limit),
			"an ACCEPT %s after frame %d", brief(s.at-k.confirm.at), k.confirm.frame)
	}
}

// excuse notes that a member owes no ACCEPT, and reports whether it did until now.
func (k *call) excuse(member netip.Addr) bool {
	owed := k.confirm.frame != 0 && len(k.confirmed) < maxMembers && !slices.Contains(k.confirmed, member)
	if owed {
		k.confirmed = append(k.confirmed, member)
	}
	return owed
}

// present follows a frame that shows its sender to be in a call. Only one that
// joined without a probe of its own owes an ACCEPT.
func (c *Checker) present(s sighting, k *call) {
	k.join(s.from)
	from := c.sender(s.from)
	if k.key.group != "" {
		from.sawOn(k.key.group, s.at)
	}
	if run := from.probes; !k.excuse(s.from) || run != nil && run.last.at >= k.confirm.at-prompt || c.rivalled(k) {
		return
	}
	// In the field, a stranger who turns up after another announcement has come into range.
	if c.whole != nil || k.announced == k.confirm && s.at-k.confirm.at < k.refresh*2/3 || from.wasOn(k.key.group, k.confirm.at) {
		c.unpaid(k.confirm, s.from, toConfirm)
	}
}

// rivalled reports whether a member can have come from another call of the group,
// or from ignoring one, which it does in silence.
func (c *Checker) rivalled(k *call) bool {
	return slices.ContainsFunc(c.calls.values, func(other *call) bool {
		return other != k && other.refresh > 0 && other.key.group == k.key.group &&
			k.first.at-other.announced.at < c.profile.Timer(profile.TFG4)+c.profile.Timer(profile.TFG5)+other.longestGap()
	})
}

func (c *Checker) announcement(s sighting, m *wire.Message, media *sdp.Session) {
	k := c.calls.byKey[groupKey(m)]
	fresh := k == nil
	if fresh {
		k = c.open(s, groupKey(m), m, m.Originator)
		k.refresh = max(m.Refresh, time.Second)
		k.life = max(3*k.refresh, c.profile.Timer(profile.TFG5))
		if m.ConfirmMode {
			k.confirm, k.confirmed = s, []netip.Addr{s.from}
		}
	} else if k.sdp != digest(m.SDP) {
		c.sdpChanged(s, k, media, ruleSDPChanged.Clause)
	}
	started := c.probesEnded(s, k, m, fresh && !m.ProbeResponse)
	c.checkClock(s, m, started)
	c.present(s, k)

	member := &c.sender(s.from).member
	was := *member
	if was.call != k {
		*member = membership{call: k}
	}
	if member.joined.frame == 0 {
		member.joined = s
	}
	st := stampOf(m, m.CallType)
	if member.stamp != st {
		member.stamped = s
	}
	c.restamp(s, k, st, member.stamped)
	if was.call != k {
		c.moved(s, was, k)
	}
	c.checkSpacing(s, k, member, m.ProbeResponse || member.stamp != st && !fresh)
	c.checkRivals(s, k)
	if limit := c.group(m.Group).MaxDuration; s.at-member.joined.at > limit+skewAllowed {
		c.find(absence, ruleTimeLimit.citing("24.379 10.2.2.4.5"), s, k.name, fmt.Sprintf("a member to leave a call after %s (TFG6)", limit),
			"an announcement %s after frame %d, unless it joined anew", brief(s.at-member.joined.at), member.joined.frame)
	}
	if k.announced.from != s.from {
		k.announcedBefore = k.announced
	}
	member.announced, member.stamp, member.probed = s, st, false
	k.announced, k.ended = s, ""
	k.heard(s, media)
}

// checkSpacing judges an announcement's time. One that answers a probe or may
// tell of a change of type is prompted, and can come at any time.
func (c *Checker) checkSpacing(s sighting, k *call, member *membership, prompted bool) {
	shortest := k.refresh * 2 / 3
	expected := fmt.Sprintf("%s to %s between announcements (TFG2)", brief(shortest), brief(2*shortest))
	if gap := s.at - k.announced.at; k.announced.frame == 0 || gap <= k.longestGap() {
		k.slow = 0
	} else {
		// Once, the last member may have left and come back, which sends nothing.
		g := hint
		if k.slow++; k.slow > 1 && !prompted {
			g = absence
		}
		c.find(g, ruleAnnouncement, s, k.name, expected, "none of %s for %s after frame %d", k.name, brief(gap), k.announced.frame)
	}
	if prompted {
		return
	}
	previous := member.periodic
	member.periodic = s
	if gap := s.at - previous.at; previous.frame != 0 && gap < shortest-shortest/10 {
		g := doubt
		if member.hasty++; member.hasty >= 3 {
			g = proof
		}
		c.find(g, ruleAnnouncement, s, k.name+" soon", expected, "%s after its own in frame %d, with no probe response flag", brief(gap), previous.frame)
	} else {
		member.hasty = 0
	}
}

// beats tells whether call a, of the rank, wins a merge with b.
func beats(a *call, aRank int, b *call, bRank int) bool {
	return cmp.Or(cmp.Compare(bRank, aRank), cmp.Compare(a.key.start, b.key.start), cmp.Compare(a.key.id, b.key.id)) < 0
}

// moved judges a sender that announces another call of its group than before.
func (c *Checker) moved(s sighting, was membership, to *call) {
	from := was.call
	if from == nil || was.probed || from.key.group != to.key.group || c.now-from.announced.at > from.life {
		return
	}
	c.lapse(from)
	// The sender gets the benefit of every doubt about the two types.
	if !beats(from, min(from.kind.Rank(), was.stamp.kind.Rank()), to, to.highest) {
		from.ended = "merged into " + callName(to.key.id)
		if !from.merged && from.outbid.at > from.announced.at {
			from.merged = true
			c.figures.sample(mergeSpread, s.frame, c.who(s.from), s.at-from.outbid.at)
		}
		return
	}
	// There is no proof: a user who leaves and comes back joins the call that was heard last.
	g := doubt
	if was.announced.frame != 0 && s.at-was.announced.at <= 2*from.longestGap() && to.first.frame != s.frame {
		g = absence
	}
	c.find(g, ruleWrongWinner, s, to.name, fmt.Sprintf("to stay in %s, which wins by type, start or call identifier", from.name),
		"a move to %s, unless its user left and joined again", to.name)
}

// checkRivals notices a call that goes on being announced beside one that beats it.
func (c *Checker) checkRivals(s sighting, k *call) {
	for _, rival := range c.calls.values {
		if rival == k || rival.key.group != k.key.group || !c.announcedLately(rival) {
			continue
		}
		c.lapse(rival)
		if beats(k, k.kind.Rank(), rival, rival.kind.Rank()) {
			if rival.outbid.at <= rival.announced.at {
				rival.outbid = s
			}
			continue
		}
		if k.outbid.at <= k.announced.at || s.at-k.outbid.at < crossing {
			continue
		}
		if k.defied++; k.defied >= 2 {
			c.find(absence, ruleNoMerge, s, k.name, fmt.Sprintf("a merge into %s, announced in frame %d", rival.name, rival.announced.frame),
				"%s goes on; its members may be out of the other call's range", k.name)
			return
		}
	}
}
