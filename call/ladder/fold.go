package ladder

import (
	"hash/maphash"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/wire/floor"
)

const (
	burstGap  = 500 * time.Millisecond
	repeatGap = 15 * time.Second // over the longest periodic announcement at the standard's 10 s
	// maxRuns bounds what is remembered. At the bound every run starts anew.
	maxRuns = 4096
)

var seed = maphash.MakeSeed()

// Folder holds the one rule for which frames belong together. The zero value
// has seen none.
//
// A talk burst is one row. It ends after a pause of 500 ms, at another SSRC, or
// when its sender gives the floor up. A repeat has the sender, destination and
// bytes of a frame less than 15 s before it, with no other of its kind between.
type Folder struct {
	bursts  map[hosts][]*burst
	talkers int // in bursts
	copies  map[kind]*Run
}

// Run is a talk burst, or a frame and its repeats, as far as it has come.
type Run struct {
	// Joins is true for voice that belongs in the row of the packet before it.
	Joins bool
	// Repeat counts the copies of the frame that came before it.
	Repeat int
	// Mark is the caller's, to find its row by. It is 0 in a new run.
	Mark int

	last time.Duration
	// same is what the next frame must share: the SSRC, or a digest of the bytes.
	same uint64
}

type hosts struct{ from, to netip.Addr }

type burst struct {
	from, to uint16 // ports
	Run
}

// kind is the frames among which a repeat must follow its copy directly.
type kind struct {
	from, to netip.AddrPort
	of       uint64
}

// Add takes the next frame, keeps none of its memory, and gives the run that it
// starts or continues.
func (l *Folder) Add(at time.Duration, f *call.Frame) *Run {
	d, between := f.Decoded(), hosts{f.From.Addr(), f.To.Addr()}
	if d.Voice != nil {
		r := l.burst(between, f.From.Port(), f.To.Port())
		same := uint64(d.Voice.SSRC) + 1
		if p := f.Protection(); p.Refused() { // a forgery must not hide in the talker's row
			same = (same ^ maphash.String(seed, string(p.Fault))) | 1<<63
		}
		r.Joins = r.continues(at, same, burstGap)
		return r
	}
	if slices.ContainsFunc(d.Floor, endsTalk) {
		l.talkers -= len(l.bursts[between])
		delete(l.bursts, between)
	}
	k, digest := kind{from: f.From, to: f.To}, maphash.Bytes(seed, f.Data)|1
	switch {
	case f.Clear != nil && f.Protocol == call.Floor: // a repeat is sealed anew
		digest = maphash.Bytes(seed, f.Clear) | 1
	case d.MONP != nil: // an announcement may come between the repeats of an END
		k.of = uint64(d.MONP.Type)
	case f.Protocol == call.SIP: // transactions overlap, and no two have the same bytes
		k.of = digest
	case f.Protocol != call.Floor: // a report or a keep-alive may come between repeats
		k.of = maphash.String(seed, string(f.Protocol))
	}
	r := l.copies[k]
	if r == nil {
		if l.copies == nil || len(l.copies) == maxRuns {
			l.copies = map[kind]*Run{}
		}
		r = new(Run)
		l.copies[k] = r
	}
	if r.continues(at, digest, repeatGap) {
		r.Repeat++
	}
	return r
}

// endsTalk is true for a talker's release or its grant to the next, and for a
// server's word that the floor is idle.
func endsTalk(m floor.Message) bool {
	return m.Type == floor.Release || m.Type == floor.Granted || m.Type == floor.Idle
}

func (l *Folder) burst(between hosts, from, to uint16) *Run {
	for _, b := range l.bursts[between] {
		if b.from == from && b.to == to {
			return &b.Run
		}
	}
	if l.bursts == nil || l.talkers == maxRuns {
		l.bursts, l.talkers = map[hosts][]*burst{}, 0
	}
	b := &burst{from: from, to: to}
	l.bursts[between] = append(l.bursts[between], b)
	l.talkers++
	return &b.Run
}

// continues reports whether a frame carries the run on, and else starts it anew.
// same is never 0, which stands for no frame yet.
func (r *Run) continues(at time.Duration, same uint64, gap time.Duration) bool {
	on := r.same == same && at-r.last < gap
	if !on {
		*r = Run{same: same}
	}
	r.last = at
	return on
}
