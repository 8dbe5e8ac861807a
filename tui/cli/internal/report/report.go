// Package report tells the outcome of checking a capture: as text, as JSON lines
// and as one page. What it keeps is bounded, whatever the capture's size.
package report

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/tui/internal/text"
)

const (
	maxSenders = 1000
	// maxListed is for each severity, so that warnings cannot crowd out an error.
	maxListed = 500
)

// Report gathers a capture's frames and findings.
type Report struct {
	// Capture names the file, JudgedBy the profile, and Version this program.
	Capture, JudgedBy, Version string
	// Notes say what the reader skipped.
	Notes []string
	// Gaps are what could have hidden frames.
	Gaps []trace.Gap
	// Variants are how the frames that were opened had been protected.
	Variants []trace.Variant
	// Strict is true if the user vouches that the capture is whole.
	Strict bool
	// Figures is set once the capture has been read.
	Figures check.Report
	// Rules is everything that was checked.
	Rules []check.Rule
	// User gives the ID of the user at an address, or "".
	User func(netip.Addr) string

	Frames int
	Tally
	senders map[netip.Addr]*sender
	// sharers are the further parties at an address that have findings through a server.
	sharers []*sender
	byRule  map[string]Tally
	listed  []listed
	ladder  *ladder
}

// Tally counts findings.
type Tally struct {
	Errors   int `json:"errors"`
	Warnings int `json:"warnings"`
}

func (t *Tally) add(s check.Severity) {
	if s == check.Error {
		t.Errors++
	} else {
		t.Warnings++
	}
}

// Outcome is "error", "warning" or "clean".
func (t Tally) Outcome() string {
	switch {
	case t.Errors > 0:
		return string(check.Error)
	case t.Warnings > 0:
		return string(check.Warning)
	}
	return "clean"
}

// Words gives the counts, as "1 error, 2 warnings".
func (t Tally) Words() string {
	var parts []string
	if t.Errors > 0 {
		parts = append(parts, count(t.Errors, "error"))
	}
	if t.Warnings > 0 {
		parts = append(parts, count(t.Warnings, "warning"))
	}
	return cmp.Or(strings.Join(parts, ", "), "no findings")
}

// sender is one address's record. The zero address stands for all that have none,
// and for the senders past maxSenders.
type sender struct {
	Address netip.Addr `json:"sender,omitzero"`
	User    string     `json:"sender_user,omitempty"`
	Frames  int        `json:"frames"`
	Tally
	Rules []string `json:"rules,omitempty"`
	// named is true if User comes from SIP, which tells those at one address apart.
	named bool
}

func (s *sender) Name() string { return who(s.Address, s.User) }

// listed is a finding on the page.
type listed struct {
	check.Finding
	// ID counts from 1. Row is the first frame of its row, or 0 if that had already left the ladder.
	ID  int
	Row int
}

func (l listed) Name() string { return who(l.Sender, l.User) }

// New starts a report. Only one made for a page keeps the ladder and the findings.
func New(page bool) *Report {
	r := &Report{senders: map[netip.Addr]*sender{}, byRule: map[string]Tally{}}
	if page {
		r.ladder = newLadder()
	}
	return r
}

// AddFrame takes the next frame, before the findings that it gives rise to.
func (r *Report) AddFrame(f *trace.Frame) {
	r.Frames++
	r.sender(f.From.Addr().WithZone(""), maxSenders).Frames++
	if r.ladder != nil {
		r.ladder.add(f)
	}
}

// AddFinding takes the next finding.
func (r *Report) AddFinding(f check.Finding) {
	r.add(f.Severity)
	rule := r.byRule[f.Rule]
	rule.add(f.Severity)
	r.byRule[f.Rule] = rule

	s := r.sender(f.Sender, 2*maxSenders) // a crowd of bystanders must not hide a culprit
	if f.OnNetwork() && s.Rules != nil && s.User != f.User {
		s = r.sharer(f)
	}
	s.add(f.Severity)
	if s.named = s.named || f.OnNetwork(); s.Address.IsValid() || f.OnNetwork() && !f.Sender.IsValid() {
		s.User = cmp.Or(f.User, s.User)
	}
	if !slices.Contains(s.Rules, f.Rule) {
		s.Rules = append(s.Rules, f.Rule)
	}

	nth := r.Warnings
	if f.Severity == check.Error {
		nth = r.Errors
	}
	if r.ladder != nil && nth <= maxListed {
		l := listed{Finding: f, ID: len(r.listed) + 1}
		l.Row = r.ladder.pin(l)
		r.listed = append(r.listed, l)
	}
}

func (r *Report) sender(a netip.Addr, limit int) *sender {
	if r.senders[a] == nil && len(r.senders) >= limit {
		a = netip.Addr{}
	}
	if r.senders[a] == nil {
		r.senders[a] = &sender{Address: a}
	}
	return r.senders[a]
}

func (r *Report) sharer(f check.Finding) *sender {
	i := slices.IndexFunc(r.sharers, func(s *sender) bool { return s.Address == f.Sender && s.User == f.User })
	switch {
	case i >= 0:
		return r.sharers[i]
	case len(r.sharers) == maxSenders:
		return r.sender(netip.Addr{}, 0)
	}
	r.sharers = append(r.sharers, &sender{Address: f.Sender, User: f.User})
	return r.sharers[len(r.sharers)-1]
}

// blame lists the senders, worst first.
func (r *Report) blame() []*sender {
	all := slices.AppendSeq(slices.Clone(r.sharers), maps.Values(r.senders))
	slices.SortFunc(all, func(a, b *sender) int {
		return cmp.Or(b.Errors-a.Errors, b.Warnings-a.Warnings, a.Address.Compare(b.Address), cmp.Compare(a.User, b.User))
	})
	for _, s := range all {
		if s.Address.IsValid() && !s.named {
			s.User = cmp.Or(r.User(s.Address), s.User)
		}
	}
	return all
}

// verdict answers "whose fault was that?", and "is that all?".
func (r *Report) verdict() string {
	var hidden []string
	for _, u := range r.unjudged() {
		hidden = append(hidden, u.What)
	}
	verdict := r.fault()
	if missed := r.missedKPIs(); missed != nil {
		verdict += " Over the limit of TS 22.179: " + strings.Join(missed, "; ") + "."
	}
	if hidden != nil {
		verdict += " Not judged: " + strings.Join(hidden, "; ") + "."
	}
	return verdict
}

// judged counts the frames that a rule could be applied to.
func (r *Report) judged() int {
	p := r.Figures.Passed
	return r.Frames - p.OtherSIP - p.BadSIP - p.Media
}

func (r *Report) fault() string {
	if r.Frames > 0 && r.judged() == 0 {
		return "Nothing was judged."
	}
	if r.Errors == 0 && r.Warnings == 0 {
		return "No sender broke a rule that was checked."
	}
	if r.Errors == 0 {
		return "No fault is proven. A warning is a doubt that the capture cannot settle."
	}
	const named = 3
	var names []string
	for _, s := range r.blame() {
		if s.Errors > 0 {
			names = append(names, s.Name())
		}
	}
	if len(names) > named {
		names = append(names[:named], fmt.Sprintf("and %d more", len(names)-named))
	}
	return "At fault: " + strings.Join(names, ", ") + "."
}

func who(a netip.Addr, user string) string {
	switch {
	case !a.IsValid():
		return cmp.Or(user, "unidentified sender")
	case user == "":
		return a.String()
	}
	return fmt.Sprintf("%s (%s)", a, user) // the address first: it is not the peer's to word
}

var count = text.Count
