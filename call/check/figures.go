package check

import (
	"cmp"
	"slices"
	"time"
)

// The measures, as indexes.
const (
	groupSetup = iota
	groupJoin
	privateSetup
	pttAccess
	upgradeSpread
	mergeSpread
)

var measures = [...]Measure{
	groupSetup:   {Key: "call_setup", Name: "Group call set-up", Method: "From the caller's first probe to its announcement"},
	groupJoin:    {Key: "call_join", Name: "Joining a running call", Method: "From the first probe to a member's announcement"},
	privateSetup: {Key: "private_setup", Name: "Private call set-up", Method: "From the first SETUP REQUEST to RINGING or ACCEPT"},
	pttAccess: {
		Key: "ptt_access", Name: "PTT access time", Target: 300 * time.Millisecond,
		Method: "From the first Floor Request to Floor Taken or Floor Granted, unless queued; the reference is TS 22.179's limit for calls through a server",
	},
	upgradeSpread: {
		Key: "upgrade_spread", Name: "Spread of an upgrade",
		Method: "From its announcement to the first frame in which another member has the type; an upper bound, as members do not acknowledge",
	},
	mergeSpread: {
		Key: "merge_spread", Name: "Spread of a merge",
		Method: "From the winner's announcement to the first by a member of the losing call; an upper bound, as members do not acknowledge",
	},
}

// figures gathers a Report. A nil one gathers nothing.
type figures struct {
	start, end time.Time
	samples    [len(measures)][]Sample
	kpis       [len(kpis)][]Sample
	spans      []Span
	partial    bool
}

func (f *figures) saw(t time.Time) {
	if f == nil {
		return
	}
	if f.start.IsZero() {
		f.start = t
	}
	if t.After(f.end) {
		f.end = t
	}
}

func (f *figures) room(kept int) bool {
	f.partial = f.partial || kept >= maxKept
	return kept < maxKept
}

func (f *figures) sample(measure, frame int, who string, delay time.Duration) {
	if f != nil && f.room(len(f.samples[measure])) {
		f.samples[measure] = append(f.samples[measure], Sample{frame, who, delay})
	}
}

func (f *figures) span(s Span) {
	if f != nil && f.room(len(f.spans)) {
		f.spans = append(f.spans, s)
	}
}

// Report gives the figures so far. Only a Checker that keeps them has any.
func (c *Checker) Report() Report {
	r := Report{Frames: c.frames, OnNetwork: c.online.frames, Passed: c.online.passed, Encrypted: c.encrypted + c.refused, Refused: c.refused, Copies: c.twins.copies, Lag: c.twins.longestLag()}
	f := c.figures
	if f == nil {
		return r
	}
	var open []Span
	for _, k := range c.calls.values {
		open = append(open, c.lastSpan(k))
	}
	for _, t := range c.talkers.values {
		talked := t.talked
		if t.on != nil {
			open, talked = append(open, c.burstSpan(t)), talked+t.burstLength()
		}
		if t.bursts > 0 {
			r.Talkers = append(r.Talkers, Talker{
				Who: c.talkerName(t), SSRC: t.ssrc, Bursts: t.bursts, Talked: talked,
				Packets: t.stream.Packets, Lost: t.stream.Lost, Jitter: t.stream.PeakJitter,
			})
		}
	}
	for i, m := range measures {
		m.Samples = slices.Clone(f.samples[i])
		r.Measures = append(r.Measures, m)
	}
	if c.online.frames > c.online.passed.OtherSIP {
		r.KPIs = f.keptKPIs()
	}
	r.Start, r.End, r.Partial, r.Timeline = f.start, f.end, f.partial, slices.Concat(f.spans, open)
	slices.SortStableFunc(r.Timeline, func(a, b Span) int {
		return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.Talker, b.Talker))
	})
	return r
}
