// Package rows keeps a bounded history of frames, folded into the rows of a ladder.
package rows

import (
	"bytes"
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/tui/internal/ladderview"
	"talkaround/tui/internal/text"
	"talkaround/wire"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
)

const (
	// The history forgets its oldest rows beyond either bound.
	maxRows  = 20_000
	maxBytes = 8 << 20
	// maxTracked bounds the streams and media ports that are remembered.
	maxTracked = 4096
	maxNotes   = 8

	burstGap  = 500 * time.Millisecond
	repeatGap = 15 * time.Second // over the longest periodic announcement at the standard's 10 s
)

// Row is a frame or a talk burst. It never changes: the history replaces it.
type Row struct {
	// Seq counts rows from 1.
	Seq int
	// Frame is the first of a burst, which has Packets up to number Last.
	trace.Frame
	Last, Packets int
	Until         time.Time
	// Repeat is how many frames with the same bytes came before it.
	Repeat int
	Kind   call.EventKind
	Detail string
	Tone   ladderview.Tone
	Notes  []Note
	// KeepAlive rows show only under a filter of their own.
	KeepAlive bool
	subject
}

// Note is a remark on a frame, safe on a terminal.
type Note struct {
	Text  string
	Grave bool
}

// subject is the call that a frame is about, as far as it tells.
type subject struct {
	Group      string
	id         uint16
	identified bool
}

type stream struct {
	from, to netip.AddrPort
	name     string
}

// History turns frames into rows. The zero value is empty.
type History struct {
	rows    []*Row
	seq     int
	bytes   int
	latest  map[stream]int // Seq
	media   map[netip.AddrPort]subject
	ports   map[netip.AddrPort]subject
	current *call.Frame // of the latest event
}

// Expect tells whose media ports are whose before any SDP has.
func (h *History) Expect(groups []profile.Group) {
	h.ports = map[netip.AddrPort]subject{}
	for _, g := range groups {
		h.ports[netip.AddrPortFrom(g.Address, g.MediaPort)] = subject{Group: g.ID}
		h.ports[netip.AddrPortFrom(g.Address, g.FloorPort)] = subject{Group: g.ID}
	}
}

// Rows is the history as it is now; later frames do not change it.
func (h *History) Rows() []*Row { return slices.Clone(h.rows) }

// Add takes a frame, and keeps none of its memory. A voice packet joins its
// burst's row unless it is to stand apart.
func (h *History) Add(f trace.Frame, kind call.EventKind, apart bool) {
	if h.latest == nil || len(h.latest) > maxTracked {
		h.latest = map[stream]int{}
	}
	s := stream{from: f.From, to: f.To}
	if f.Protocol == call.MONP { // an announcement may come between the repeats of an END
		s.name = f.Name
	}
	row := Row{Frame: f, Last: f.Number, Packets: 1, Until: f.Time, Kind: kind}
	if i := h.index(h.latest[s]); i >= 0 {
		switch before, gap := *h.rows[i], f.Time.Sub(h.rows[i].Until); {
		case f.Protocol == call.RTP && !apart && gap < burstGap && sameTalker(before.Data, f.Data):
			before.Last, before.Until = f.Number, f.Time
			before.Packets++
			h.rows[i] = new(before)
			return
		case gap < repeatGap && bytes.Equal(before.Data, f.Data):
			row.Repeat = before.Repeat + 1
		}
	}
	row.Data = bytes.Clone(f.Data)
	h.describe(&row)
	h.push(&row)
	h.latest[s] = row.Seq
}

func sameTalker(a, b []byte) bool {
	first, err := rtp.Decode(a)
	next, nextErr := rtp.Decode(b)
	return err == nil && nextErr == nil && first.SSRC == next.SSRC
}

func (h *History) index(seq int) int {
	if len(h.rows) == 0 {
		return -1
	}
	return seq - h.rows[0].Seq
}

func (h *History) push(row *Row) {
	h.seq++
	row.Seq = h.seq
	h.rows = append(h.rows, row)
	h.grow(row.size())
}

func (h *History) grow(by int) {
	for h.bytes += by; len(h.rows) > maxRows || h.bytes > maxBytes; h.rows = h.rows[1:] {
		h.bytes -= h.rows[0].size()
		h.rows[0] = nil
	}
}

func (r *Row) size() int {
	n := len(r.Data) + len(r.Detail) + len(r.Group)
	for _, note := range r.Notes {
		n += len(note.Text)
	}
	return n
}

func (h *History) describe(r *Row) {
	r.Detail = text.Safe(strings.TrimPrefix(r.Summary(), r.Name+": "))
	if r.Protocol == call.SIP {
		r.KeepAlive, r.Tone = r.Frame.KeepAlive(), ladderview.ToneOf(r.Detail)
		return
	}
	if r.Protocol != call.MONP {
		r.subject = cmp.Or(h.media[r.To], h.ports[r.To])
		return
	}
	m, err := wire.Decode(r.Data)
	r.subject = subject{strings.Clone(m.Group), m.CallID, m.CallID != 0 || m.Caller != "" || m.SDP != ""}
	switch {
	case err != nil:
		r.Tone = ladderview.Problem
	case m.CallType.Rank() == 2, m.Type == wire.GroupEmergencyAlert:
		r.Tone = ladderview.Emergency
	case m.CallType.Rank() == 1:
		r.Tone = ladderview.Peril
	}
	if m.SDP != "" {
		h.learn(m.SDP, r.subject)
	}
}

func (h *History) learn(description string, about subject) {
	s, err := sdp.Parse(description)
	if err != nil {
		return
	}
	if h.media == nil || len(h.media) > maxTracked {
		h.media = map[netip.AddrPort]subject{}
	}
	if len(about.Group) > 1024 { // no real ID; it must not be held past its row
		return
	}
	h.media[netip.AddrPortFrom(s.Address, s.AudioPort)] = about
	h.media[netip.AddrPortFrom(cmp.Or(s.FloorAddress, s.Address), s.FloorPort)] = about
}

// Blame puts a finding beside its frame, if that is still kept.
func (h *History) Blame(f check.Finding) {
	h.note(Locate(h.rows, f), Note{Explain(f), f.Severity == check.Error})
}

// Explain is a finding in one line.
func Explain(f check.Finding) string {
	return text.Safe(fmt.Sprintf("%s %s: saw %s; expected %s (%s)", f.Severity, f.Rule, f.Seen, f.Expected, f.Clause))
}

// Locate is the index of the row with a finding's frame, or -1.
func Locate(rows []*Row, f check.Finding) int {
	i, found := slices.BinarySearchFunc(rows, f.Frame, func(r *Row, n int) int { return r.Number - n })
	if found {
		return i
	}
	for i--; i >= 0; i-- { // within a burst
		if rows[i].Last >= f.Frame && rows[i].From.Addr() == f.Sender {
			break
		}
	}
	return i
}

func (h *History) note(i int, n Note) {
	if i < 0 || len(h.rows[i].Notes) >= maxNotes {
		return
	}
	row := *h.rows[i]
	row.Notes = append(slices.Clip(row.Notes), n)
	h.rows[i] = &row
	h.grow(len(n.Text))
}

// In reports whether the row belongs in a call's ladder. For a call on a group
// that is also what else went on there meanwhile: probes, and a rival call.
func (r *Row) In(c *check.Call) bool {
	const margin = 2 * time.Second
	if r.Group != c.Group {
		return false
	}
	during := !r.Until.Before(c.First.Add(-margin)) && (c.Ended == "" || !r.Time.After(c.Last))
	return r.identified && r.id == c.ID || c.Group != "" && during
}
