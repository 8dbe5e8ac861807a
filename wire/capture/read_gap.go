package capture

import (
	"fmt"
	"slices"
)

// Cause is the kind of thing that hid packets.
type Cause string

// The causes of a Gap.
const (
	SnapLength Cause = "snap_length" // only the start of the packets was kept
	Encrypted  Cause = "encrypted"
	Unread     Cause = "unread"  // of a kind that is not read, malformed, or with parts missing
	Dropped    Cause = "dropped" // by the capturing program's own count
	CutOff     Cause = "cut_off" // a file ends inside a packet
)

// Gap is packets that could not be read, and may have been MCPTT.
type Gap struct {
	Cause Cause
	// First is the number of the first of them, or 0 if that is not known.
	Count, First int
	// Why says what they are, and the way out.
	Why string
}

// reason says why a packet gave no datagram; nil stands for one that did. It
// has no cause if the packet cannot have been MCPTT.
type reason struct {
	cause Cause
	text  string
}

const wholePackets = "; capture whole packets, as tcpdump -s 0 does"

var (
	held        = &reason{text: "waiting for the rest"}
	notIP       = &reason{text: "not IP"}
	notUDP      = &reason{text: "not UDP, nor SIP over TCP"}
	repeatedTCP = &reason{text: "a TCP segment that came again, or too late"}

	snappedSIP   = &reason{SnapLength, "SIP over TCP, but cut short by the capture's snap length" + wholePackets}
	snappedEarly = &reason{SnapLength, "cut short by the capture's snap length, in a header or a fragment" + wholePackets}
	snappedData  = &reason{SnapLength, "MCPTT, but cut short by the capture's snap length" + wholePackets}
	pastedShort  = &reason{SnapLength, "MCPTT, but shorter than its IP header says; paste the whole packet"}

	badHeader     = &reason{Unread, "a link, IP or UDP header is malformed; Wireshark shows where"}
	lostFragments = &reason{Unread, "IP fragments of a datagram that never came whole; a capture filter on ports loses fragments, so filter on addresses"}
	lostSegments  = &reason{Unread, "TCP segments of a SIP message that never came whole; capture where no packet is lost"}
	otherReasons  = &reason{Unread, "other reasons; capture fewer kinds of link at a time"}

	dropped = &reason{Dropped, "the capturing program could not keep up; give it a filter or a larger buffer, as tcpdump -B does"}
)

// maxReasons bounds the notes, since a reason may name a link type or a file.
const maxReasons = 64

// tally counts packets by the reason that they gave nothing.
type tally []Gap

func (t *tally) add(why *reason, count, first int) {
	for i := range *t {
		if g := &(*t)[i]; g.Why == why.text {
			g.Count, g.First = g.Count+count, min(g.First, first)
			return
		}
	}
	if len(*t) >= maxReasons && why != otherReasons {
		t.add(otherReasons, count, first)
		return
	}
	*t = append(*t, Gap{why.cause, count, first, why.text})
}

// Skip counts the latest datagram as of no interest, for Notes.
func (r *Reader) Skip(why string) { r.skipped.add(&reason{text: why}, 1, r.number) }

// Snapped counts the latest datagram as one that was wanted and is not whole.
func (r *Reader) Snapped() {
	if r.found.Pasted {
		r.skipped.add(pastedShort, 1, r.number)
	} else {
		r.skipped.add(snappedData, 1, r.number)
	}
}

// Gaps lists what could have hidden MCPTT traffic.
func (r *Reader) Gaps() []Gap {
	return slices.DeleteFunc(slices.Clone(r.skipped), func(g Gap) bool { return g.Cause == "" })
}

// Notes says what was skipped and why, and warns of what the capture lacks.
func (r *Reader) Notes() []string {
	var notes, warnings []string
	for _, g := range r.skipped {
		switch {
		case g.Cause == CutOff:
			warnings = append(warnings, "warning: "+g.Why)
		case g.Cause == Dropped:
			warnings = append(warnings, fmt.Sprintf("warning: %s dropped: %s", packets(g.Count), g.Why))
		case g.Count == 1:
			notes = append(notes, fmt.Sprintf("skipped 1 packet (frame %d): %s", g.First, g.Why))
		default:
			notes = append(notes, fmt.Sprintf("skipped %d packets (first: frame %d): %s", g.Count, g.First, g.Why))
		}
	}
	return append(notes, warnings...)
}

func packets(n int) string {
	if n == 1 {
		return "1 packet"
	}
	return fmt.Sprintf("%d packets", n)
}
