package check

import (
	"cmp"
	"hash/maphash"
	"net/netip"
	"slices"
	"time"

	"talkaround/wire"
	"talkaround/wire/rtp"
)

// A capture made on two interfaces, or merged from two machines, has frames
// twice. A copy looks just like a repeat, so it is told by its lag: one clock
// is ahead of the other by the same time for every frame.

const (
	// echo is the lag within one machine, and slack how much any lag may vary.
	echo  = 5 * time.Millisecond
	slack = 3 * time.Millisecond
	// maxLags allows for a team's captures.
	maxLags = 8
)

var seed = maphash.MakeSeed()

// sum stands for a value, and keeps none of a peer's bytes alive.
func sum[T comparable](v T) uint64 { return maphash.Comparable(seed, v) }

// twins remembers the latest frames.
type twins struct {
	// recent is a ring of signalling and floor messages.
	recent []trace
	// voice is indexed by sequence number, and its length is a power of two.
	voice []voiceTrace
	// messages and packets count what went into the two, and copies what was there twice.
	messages, packets, copies int
	// surveyed is the count of messages at the last survey.
	surveyed int
	// lags is nil until one longer than echo is known.
	lags []time.Duration
}

type trace struct {
	sum uint64
	at  time.Duration
	// rhythm is the timer that repeats it or what it answers, or 0.
	rhythm  time.Duration
	packets int
	// copied has a bit for each lag at which it was seen again.
	copied uint8
	copy   bool
}

type voiceTrace struct {
	id uint64
	at time.Duration
}

// back is the message n before the next, from 1.
func (t *twins) back(n int) *trace { return &t.recent[(t.messages-n)%len(t.recent)] }

func (t *twins) kept() int { return min(t.messages, len(t.recent)) }

func (t *twins) known(lag time.Duration) bool {
	return lag < echo || slices.ContainsFunc(t.lags, func(l time.Duration) bool { return (l - lag).Abs() <= slack })
}

func (t *twins) longestLag() (longest time.Duration) {
	for _, lag := range t.lags {
		longest = max(longest, lag)
	}
	return longest
}

// voiceCopy reports whether a packet was seen before. No sender repeats one, so
// this is the sure way to learn a lag.
func (c *Checker) voiceCopy(p *rtp.Packet, numbered bool) bool {
	t := &c.twins
	slot := &t.voice[(p.SSRC*0x9e3779b1>>16+uint32(p.Sequence))&uint32(len(t.voice)-1)]
	id := uint64(p.SSRC)<<32 | uint64(p.Timestamp^uint32(p.Sequence)<<16) ^ 1<<63
	if slot.id != id || !numbered && !t.known(c.now-slot.at) {
		*slot = voiceTrace{id, c.now}
		t.packets++
		return false
	}
	t.copies++
	c.learnLag(c.now - slot.at)
	return true
}

func (c *Checker) learnLag(lag time.Duration) {
	t := &c.twins
	if !t.known(lag) && len(t.lags) < maxLags {
		t.lags = append(t.lags, lag)
		c.distrustHistory(lag)
	}
}

// messageCopy notes a message, and reports whether it is a copy of an earlier one.
func (c *Checker) messageCopy(s sighting, f *Frame, rhythm time.Duration) bool {
	t := &c.twins
	this := trace{sum: maphash.Bytes(seed, f.Data) ^ sum([2]netip.Addr{s.from, f.To.Addr().WithZone("")}), at: s.at, rhythm: rhythm, packets: t.packets}
	reach, echoed := max(echo, t.longestLag()+slack), false
	for n := 1; n <= t.kept() && !this.copy; n++ {
		old := t.back(n)
		gap := s.at - old.at
		if gap > reach {
			break
		}
		if old.sum == this.sum && !old.copy {
			// A user can press, release and press again within an echo, and be answered twice.
			echoed = echoed || gap < echo
			this.copy = gap < echo && (n == 1 || 8*(t.copies+1) > t.messages+t.packets)
			for i, lag := range t.lags {
				if !this.copy && old.copied>>i&1 == 0 && (gap-lag).Abs() <= slack {
					old.copied, this.copy = old.copied|1<<i, true
				}
			}
		}
	}
	if this.copy || echoed {
		t.copies++
	}
	t.recent[t.messages%len(t.recent)] = this
	t.messages++
	return this.copy
}

// rhythmOf is the timer at which a right handset sends a message again.
func (c *Checker) rhythmOf(f *Frame) time.Duration {
	if len(f.Data) == 0 {
		return 0
	}
	var of *repeated
	if f.Protocol == wire.Floor {
		of = floorRhythms[f.Data[0]&0x0f]
	} else {
		of = monpRhythms[wire.Type(f.Data[0])]
	}
	if of == nil {
		return 0
	}
	return c.profile.Timer(of.timer)
}

// pair is a message and an earlier one with the same bytes.
type pair struct {
	lag         time.Duration
	first, next *trace
	// periodic is true if the same bytes came in between, in a rhythm that fits the lag.
	periodic bool
}

// fits reports whether a lag is a multiple of a period.
func fits(lag, period time.Duration) bool { return period >= echo && (lag+slack)%period <= 2*slack }

// survey looks for a lag in a capture that has no voice to show it, and reports
// whether it found one.
func (c *Checker) survey() bool {
	t := &c.twins
	if t.lags != nil || t.messages == t.surveyed {
		return false
	}
	t.surveyed = t.messages
	const nearest = 12
	var pairs []pair
	same := map[uint64][]*trace{}
	for n := t.kept(); n > 0; n-- {
		next := t.back(n)
		if next.copy {
			continue
		}
		before := same[next.sum]
		for i := max(len(before)-nearest, 0); i < len(before); i++ {
			if lag := next.at - before[i].at; lag >= echo {
				pairs = append(pairs, pair{lag, before[i], next, i+1 < len(before) && fits(lag, before[i+1].at-before[i].at)})
			}
		}
		same[next.sum] = append(before, next)
	}
	slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.lag, b.lag) })
	var best []pair
	for len(pairs) > 0 {
		n := 1
		for n < len(pairs) && pairs[n].lag-pairs[0].lag <= 2*slack && pairs[n].lag-pairs[n-1].lag < slack {
			n++
		}
		if n > len(best) && c.doubled(pairs[:n]) {
			best = pairs[:n]
		}
		pairs = pairs[n:]
	}
	if best != nil {
		t.copies += len(best)
		c.learnLag(best[len(best)/2].lag)
	}
	return best != nil
}

// doubled tells whether pairs with one lag are copies. A timer or a scripted
// user also sends the same again, but more than twice, and with fresh voice.
func (c *Checker) doubled(pairs []pair) bool {
	if len(pairs) < 2 {
		return false
	}
	t, lag := &c.twins, pairs[0].lag
	links, kinds := map[*trace]int{}, map[uint64]bool{}
	for _, p := range pairs {
		links[p.first]++
		links[p.next]++
		kinds[p.first.sum] = true
	}
	var lone []*trace
	chained := 0
	for _, p := range pairs {
		switch once := links[p.first] == 1 && links[p.next] == 1; {
		case !once && p.first.rhythm == 0:
			chained++
		case once && !p.periodic && !fits(lag, p.first.rhythm):
			lone = append(lone, p.first)
		}
	}
	if len(lone) <= chained {
		return false
	}
	slices.SortFunc(lone, func(a, b *trace) int { return cmp.Compare(a.at, b.at) })
	// An exchange that a user repeats is one occasion, however many frames it has.
	lone = slices.CompactFunc(lone, func(a, b *trace) bool { return (a.at - b.at).Abs() < prompt })
	// One machine may have begun later than the other, so a few occasions in a row are enough.
	const enough = 4
	for i := enough - 1; i < len(lone); i++ {
		if first := lone[i-enough+1]; t.paired(links, first.at, first.packets, lone[i].at) {
			return true
		}
	}
	// Only what is older than the lag has had the time to come again.
	return (len(kinds) > 1 || len(lone) > 2) && t.paired(links, longAgo, lone[0].packets, c.now-lag)
}

// paired reports whether a good share of the messages between two times have
// links, with no voice, which would have shown its own copies, since a count.
func (t *twins) paired(links map[*trace]int, from time.Duration, packets int, to time.Duration) bool {
	const stray = 5
	all, linked := 0, 0
	for n := 1; n <= t.kept() && t.back(n).at >= from; n++ {
		if m := t.back(n); m.at <= to && !m.copy {
			if m.packets-packets >= stray {
				return false
			}
			if all++; links[m] > 0 {
				linked++
			}
		}
	}
	return 5*linked >= 2*all
}
