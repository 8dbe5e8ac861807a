package check

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

// groupCall is the part of a call that only group calls have.
type groupCall struct {
	refresh time.Duration
	// announced is the latest announcement.
	announced sighting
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
	// announced is its latest announcement, which had the stamp.
	announced sighting
	stamp     stamp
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
	if k := c.groupCallOf(m); k != nil {
		k.join(s.from)
		c.sender(s.from).member = membership{call: k}
	}
}

func (c *Checker) announcement(s sighting, m *wire.Message, media *sdp.Session) {
	k := c.calls.byKey[groupKey(m)]
	fresh := k == nil
	if fresh {
		k = c.open(s, groupKey(m), m, m.Originator)
		k.refresh = max(m.Refresh, time.Second)
		k.life = max(3*k.refresh, c.profile.Timer(profile.TFG5))
	} else if k.sdp != digest(m.SDP) {
		c.find(Error, ruleSDPChanged, s, k.name, fmt.Sprintf("the SDP of frame %d", k.first.frame), "another SDP for %s", k.name)
	}
	started := c.probesEnded(s, k, fresh && !m.ProbeResponse)
	c.checkClock(s, m, started)
	st := c.restamp(s, k, m)

	member := &c.sender(s.from).member
	if member.call != k {
		c.moved(s, *member, k)
		*member = membership{call: k}
	}
	c.checkSpacing(s, k, member, m.ProbeResponse || member.stamp != st && !fresh)
	c.checkRivals(s, k)
	member.announced, member.stamp = s, st
	k.announced, k.ended = s, ""
	k.heard(s, media)
}

// checkSpacing judges an announcement's time. One that answers a probe or may
// tell of a change of type is prompted, and can come at any time.
func (c *Checker) checkSpacing(s sighting, k *call, member *membership, prompted bool) {
	shortest := k.refresh * 2 / 3
	expected := fmt.Sprintf("%s to %s between announcements (TFG2)", brief(shortest), brief(2*shortest))
	if gap := s.at - k.announced.at; k.announced.frame != 0 && gap > k.longestGap() {
		c.find(Warning, ruleAnnouncement, s, k.name, expected, "none of %s for %s after frame %d", k.name, brief(gap), k.announced.frame)
	}
	if prompted {
		return
	}
	previous := member.periodic
	member.periodic = s
	if gap := s.at - previous.at; previous.frame != 0 && gap < shortest-shortest/10 {
		severity := Warning
		if member.hasty++; member.hasty >= 3 {
			severity = c.proven(s.from)
		}
		c.find(severity, ruleAnnouncement, s, k.name+" soon", expected, "%s after its own in frame %d, with no probe response flag", brief(gap), previous.frame)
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
	if from == nil || from.key.group != to.key.group || c.now-from.announced.at > from.life {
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
	severity := Warning
	if was.announced.frame != 0 && s.at-was.announced.at <= 2*from.longestGap() && to.first.frame != s.frame {
		severity = c.proven(s.from)
	}
	c.find(severity, ruleWrongWinner, s, to.name, fmt.Sprintf("to stay in %s, which wins by type, start or call identifier", from.name),
		"it moved to %s", to.name)
}

// checkRivals notices a call that goes on being announced beside one that beats it.
func (c *Checker) checkRivals(s sighting, k *call) {
	const crossing = 100 * time.Millisecond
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
			c.find(Warning, ruleNoMerge, s, k.name, fmt.Sprintf("a merge into %s, announced in frame %d", rival.name, rival.announced.frame),
				"%s goes on; its members may be out of the other call's range", k.name)
			return
		}
	}
}
