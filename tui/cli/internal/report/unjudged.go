package report

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/trace"
)

// unjudged is a part of the capture that the verdict does not cover.
type unjudged struct {
	Cause trace.Cause `json:"cause"`
	Count int         `json:"count"`
	First int         `json:"first_frame,omitempty"`
	// What names it in a few words, and Why gives the reason and the way out.
	What string `json:"-"`
	Why  string `json:"why"`
}

// The causes that are the checker's and not the reader's.
const (
	onNetwork trace.Cause = "on_network"
	otherSIP  trace.Cause = "other_sip"
	twice     trace.Cause = "frames_twice"
)

var gapWords = map[trace.Cause]string{
	trace.SnapLength: "%s cut by the snap length",
	trace.Encrypted:  "%s with encryption",
	trace.Unread:     "%s that could not be read",
	trace.Dropped:    "%s that the capturing program dropped",
	trace.CutOff:     "%s cut off at the end of a file",

	trace.Cause(call.FaultUnprotected): "%s with no protection",
	trace.Cause(call.FaultOtherKey):    "%s under another key",
	trace.Cause(call.FaultFailedTag):   "%s with a failed tag",
	trace.Cause(call.FaultReplay):      "%s replayed",
}

func (r *Report) unjudged() []unjudged {
	var all []unjudged
	for _, g := range r.Gaps {
		packets, where := count(g.Count, "packet"), ""
		if g.First > 0 {
			where = fmt.Sprintf(", from frame %d", g.First)
		}
		all = append(all, unjudged{g.Cause, g.Count, g.First, fmt.Sprintf(gapWords[g.Cause], packets), "Not judged: " + packets + where + ": " + g.Why + "."})
	}
	f := r.Figures
	if n := f.Encrypted - f.Refused; n > 0 { // the rest are among the gaps
		all = append(all, unjudged{trace.Encrypted, n, 0, count(n, "encrypted frame"), "The voice and floor control of a call are encrypted."})
	}
	for _, p := range []struct {
		cause     trace.Cause
		count     int
		what, why string
	}{
		{otherSIP, f.Passed.OtherSIP, "%s of other SIP", "they show no sign of MCPTT, or belong to a request that the capture lacks"},
		{trace.Unread, f.Passed.BadSIP, "%s of malformed SIP", "talkaround decode says what is wrong with them"},
		{trace.Encrypted, f.Passed.XML, "the XML of %s", "it is encrypted or cannot be read; the rest of these messages was judged"},
		{onNetwork, f.Passed.Media, "%s of media through a server", "they are malformed, or cannot be tied to one client's call; capture at the client, from before the call and without TLS"},
	} {
		if what := fmt.Sprintf(p.what, count(p.count, "frame")); p.count > 0 {
			all = append(all, unjudged{p.cause, p.count, 0, what, "Not judged: " + what + ": " + p.why + "."})
		}
	}
	if f.Lag > 0 {
		all = append(all, unjudged{twice, f.Copies, 0, "errors of timing and order, as frames are there twice", fmt.Sprintf(
			"Frames are there twice, up to %s apart, as when captures from two machines are merged. Their times are from two clocks, "+
				"so timing and order give warnings at most. Check each machine's capture by itself.", f.Lag.Round(time.Millisecond))})
	}
	return all
}

// remarks are the sentences that qualify the verdict.
func (r *Report) remarks() []string {
	var all []string
	for _, u := range r.unjudged() {
		all = append(all, u.Why)
	}
	for _, v := range r.Variants {
		all = append(all, v.String()+".")
	}
	// A user's quick fingers make a copy or two.
	if f := r.Figures; f.Lag == 0 && f.Copies > r.Frames/10 {
		all = append(all, count(f.Copies, "frame")+" came twice within 5 ms, as on two interfaces. Each was judged once.")
	}
	switch {
	case r.Strict && len(r.Gaps) > 0:
		all = append(all, "The capture is not whole, so --strict does not make a missing frame an error.")
	case r.Strict:
		all = append(all, "Strict: the capture is taken to be whole and every sender to be in range, so a missing frame is an error.")
	}
	return all
}

// otherNotes are the reader's notes that no remark repeats.
func (r *Report) otherNotes() []string {
	return slices.DeleteFunc(slices.Clone(r.Notes), func(note string) bool {
		return TellsOfGap(note, r.Gaps) || slices.ContainsFunc(r.Variants, func(v trace.Variant) bool { return note == v.String() })
	})
}

// TellsOfGap reports whether a reader's note is about one of its gaps. A note may
// leave out the advice that ends a gap's reason.
func TellsOfGap(note string, gaps []trace.Gap) bool {
	return slices.ContainsFunc(gaps, func(g trace.Gap) bool {
		why, _, _ := strings.Cut(g.Why, "; ")
		return strings.Contains(note, why)
	})
}
