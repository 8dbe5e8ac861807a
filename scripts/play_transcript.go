package scripts

import (
	"fmt"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/call/ladder"
)

// failureRows is how much of the ladder a failure shows.
const failureRows = 24

// EntryKind tells what an entry of a transcript is.
type EntryKind uint8

// The kinds of entry.
const (
	Narration EntryKind = iota // a "say" line
	Direction                  // a line that changes the air or sends a frame
	Command                    // a command to a handset
	Sent                       // a packet on the air, voice too
	Reported                   // a handset's event, other than sent and received
	Failed                     // an expectation did not hold
)

// Range tells whether a Direction sets who is in range of whom.
type Range uint8

// The lines that do.
const (
	Split Range = iota + 1
	Heal
)

// Entry is one thing that happened. Text is safe on a terminal.
type Entry struct {
	At   time.Duration
	Kind EntryKind
	// Range is set for the Direction of a "split" or "heal" line.
	Range Range
	// Role is who did it, or -1.
	Role int
	Text string
	// Event is set for Reported.
	Event *call.Event
	// Frame, Reached and Injected (hand-made) are set for Sent. Reached fills
	// in as the packet arrives.
	Frame    *call.Frame
	Reached  ladder.Lanes
	Injected bool
	// KeepAlive is set for a SIP OPTIONS and its answer.
	KeepAlive bool

	// taken is set once an expectation has matched the frame.
	taken bool
}

// Entries is the transcript so far, which must not be changed.
func (p *Play) Entries() []Entry { return p.entries }

func (p *Play) record(e Entry) {
	if len(p.entries) < maxEntries {
		e.At = p.Now()
		p.entries = append(p.entries, e)
	}
}

func (p *Play) sent(n *air.Node, packet call.Packet) {
	if p.OnFrame == nil && len(p.entries) >= maxEntries {
		return
	}
	frame := p.sorter.Identify(packet)
	if p.OnFrame != nil {
		p.OnFrame(p.Wall(), frame)
	}
	if !p.observed() {
		// Few of a crowd's frames are looked at again, so their readings are not kept.
		frame = call.Frame{Packet: frame.Packet, Protocol: frame.Protocol, Name: frame.Name}
	}
	if len(p.entries) < maxEntries {
		p.flights = append(p.flights, len(p.entries))
		p.record(Entry{Kind: Sent, Role: p.roleOf[n], Frame: &frame, Injected: p.injecting, KeepAlive: frame.KeepAlive()})
	}
}

func (p *Play) delivered(n *air.Node, nth int) {
	if nth < len(p.flights) {
		p.entries[p.flights[nth]].Reached |= 1 << p.roleOf[n]
	}
}

func (p *Play) reported(n *air.Node, e call.Event) {
	if e.Kind != call.EventSent && e.Kind != call.EventReceived {
		p.record(Entry{Kind: Reported, Role: p.roleOf[n], Text: e.Text, Event: &e})
	}
}

// Rung is one line of a ladder diagram.
type Rung struct {
	*Entry
	ladder.Row
	// Label is what stands at the right, safe on a terminal.
	Label string
}

// Rungs gives the last n lines of the ladder, or all if n is negative. A talk
// burst is one line, and a keep-alive none unless an expectation matched it.
func (p *Play) Rungs(n int) []Rung { return p.rungs(p.entries, n) }

func (p *Play) rungs(entries []Entry, n int) []Rung {
	var folder ladder.Folder
	var shown []*Entry
	for i := range entries {
		e := &entries[i]
		if e.Kind != Sent || !folder.Add(e.At, e.Frame).Joins && (!e.KeepAlive || e.taken) {
			shown = append(shown, e)
		}
	}
	if n >= 0 {
		shown = shown[max(len(shown)-n, 0):]
	}
	var rungs []Rung
	for _, e := range shown {
		rungs = append(rungs, p.rung(e))
	}
	return rungs
}

// Rung is the line for one of the Entries.
func (p *Play) Rung(entry int) Rung { return p.rung(&p.entries[entry]) }

func (p *Play) rung(e *Entry) Rung {
	r := Rung{Entry: e, Row: ladder.Row{From: e.Role, Mark: "·"}, Label: e.Text}
	switch e.Kind {
	case Command:
		r.Mark, r.Label = ">", p.scenario.roles[e.Role].name+": "+e.Text
	case Failed:
		r.Label = "FAILED: " + e.Text
	case Reported:
		if e.Event.Kind == call.EventState && e.Event.Machine != call.MachineFloor && e.Event.Mode == call.OffNetwork {
			r.Mark = string(e.Event.To)
		}
	case Sent:
		r.Mark, r.Row.Reached, r.Label = "●", e.Reached, e.Frame.Name
		if summary := e.Frame.Summary(); summary != "" {
			r.Label += ": " + summary
		} else if e.Frame.Protocol == call.RTP {
			r.Label = "RTP voice"
		}
		if how := e.Frame.Protection(); how != nil && !how.Refused() {
			r.Label += " (encrypted)"
		}
		r.Missed = p.missed(e)
	}
	return r
}

// missed is who a signalling frame was for and did not reach. Media is left
// out: only those in the call listen for it.
func (p *Play) missed(e *Entry) ladder.Lanes {
	if e.Frame.Protocol != call.MONP && e.Frame.Protocol != call.SIP || !p.observed() || p.Now() <= e.At+p.air.Delay+p.air.Jitter {
		return 0
	}
	var lanes ladder.Lanes
	for i, n := range p.nodes {
		if to := e.Frame.To.Addr(); i != e.Role && (to.IsMulticast() && i != p.scenario.server || to == n.Address) {
			lanes |= 1 << i
		}
	}
	return lanes &^ e.Reached
}

// Transcript is the whole ladder as text.
func (p *Play) Transcript() string { return p.ladder(p.entries, -1) }

func (p *Play) ladder(entries []Entry, rows int) string {
	var b strings.Builder
	l := ladder.Ladder{Width: 7}
	if p.observed() {
		l.Names = p.scenario.Roles()
		fmt.Fprintf(&b, "%9s %s\n", "time", strings.TrimRight(l.Header(), " "))
	}
	for _, r := range p.rungs(entries, rows) {
		if !p.observed() && r.Kind == Sent {
			r.Label = p.scenario.roles[r.Role].name + " " + r.Label
		}
		fmt.Fprintf(&b, "%9.3f %s%s\n", r.At.Seconds(), l.Draw(r.Row), r.Label)
	}
	return b.String()
}
