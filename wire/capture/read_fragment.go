package capture

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"talkaround/wire/sipmsg"
)

const (
	maxAssemblies   = 64 // of 64 KiB at most
	maxRemembered   = 16 // that are complete
	maxAssembled    = 1<<16 - 1
	assemblyTimeout = 60 * time.Second // RFC 8200 4.5
)

// fragmentPlace is where a packet's payload lies in its datagram.
type fragmentPlace struct {
	id     uint32
	offset int
	more   bool
}

func (p fragmentPlace) partial() bool { return p.more || p.offset > 0 }

// fragmentKey tells one datagram from another.
type fragmentKey struct {
	id       uint32
	protocol uint8
	from, to netip.Addr
}

// assembly is a datagram of which some fragments have come.
type assembly struct {
	fragmentKey
	lost           *reason // what to say if it never comes whole
	began          time.Time
	first, packets int
	data           []byte
	have           [(maxAssembled + 1) / 8]bool // by block of 8 octets
	filled         int                          // octets
	closed         bool                         // the last fragment has come
}

// fragmentTable lists the assemblies, oldest first.
type fragmentTable []*assembly

// reassemble returns the datagram when this fragment completes it. Of fragments
// that are cut short it returns the first, as all that will be known.
func (r *Reader) reassemble(h *ipFacts, b []byte) ([]byte, *reason) {
	if r.cut {
		a := r.assemblyOf(h, nil)
		if h.piece.offset == 0 {
			a.lost = restOfSnapped
			return b, nil
		}
		if a.packets++; a.lost == lostFragments {
			a.lost = snappedEarly
		}
		return nil, held
	}
	if h.piece.offset+len(b) > maxAssembled || h.piece.more && len(b)%8 != 0 {
		return nil, badHeader
	}
	a := r.assemblyOf(h, b)
	if h.piece.offset == 0 && len(b) >= 4 && !sipmsg.Is(after(b, tcpSize)) && isUnrelated(h.protocol, uint16(be16(b)), uint16(be16(b[2:]))) {
		a.lost = otherService
	}
	if a.add(h.piece, b); !a.closed || a.filled < len(a.data) {
		return nil, held
	}
	r.fragments = slices.DeleteFunc(r.fragments, func(o *assembly) bool { return o == a })
	if r.assembled = append(r.assembled, a); len(r.assembled) > maxRemembered {
		r.assembled = slices.Delete(r.assembled, 0, 1)
	}
	return a.data, nil
}

// assemblyOf finds or starts the assembly of a fragment, whose octets are b.
func (r *Reader) assemblyOf(h *ipFacts, b []byte) *assembly {
	key := fragmentKey{h.piece.id, h.protocol, h.from, h.to}
	if h.from.Is6() {
		key.protocol = 0 // RFC 8200 4.5 lets it differ among the fragments
	}
	fits := func(a *assembly) bool {
		return a.fragmentKey == key && r.found.Time.Sub(a.began) <= assemblyTimeout && (b == nil || a.agrees(h.piece, b))
	}
	if i := slices.IndexFunc(r.fragments, func(a *assembly) bool { return a.fragmentKey == key }); i >= 0 {
		if fits(r.fragments[i]) {
			return r.fragments[i]
		}
		r.abandon(i) // its identifier has been used again
	}
	if len(r.fragments) == maxAssemblies {
		r.abandon(0)
	}
	a := &assembly{fragmentKey: key, began: r.found.Time, first: r.number, lost: lostFragments}
	if slices.ContainsFunc(r.assembled, fits) { // as in a capture from two places
		a.lost = repeatedFragments
	}
	r.fragments = append(r.fragments, a)
	return a
}

func (r *Reader) abandon(i int) {
	if a := r.fragments[i]; a.packets > 0 {
		r.skipped.add(a.lost, a.packets, a.first)
	}
	r.fragments = slices.Delete(r.fragments, i, i+1)
}

// agrees reports whether a fragment can be of the same datagram as the others.
func (a *assembly) agrees(p fragmentPlace, b []byte) bool {
	if end := p.offset + len(b); a.closed && end > len(a.data) || !p.more && end < len(a.data) {
		return false
	}
	for at := 0; at < len(b); at += 8 {
		block := b[at:min(at+8, len(b))]
		if a.have[(p.offset+at)/8] && !bytes.HasPrefix(a.data[p.offset+at:], block) {
			return false
		}
	}
	return true
}

func (a *assembly) add(p fragmentPlace, b []byte) {
	if short := p.offset + len(b) - len(a.data); short > 0 {
		a.data = append(a.data, make([]byte, short)...)
	}
	copy(a.data[p.offset:], b)
	for at := 0; at < len(b); at += 8 {
		if have := &a.have[(p.offset+at)/8]; !*have {
			*have = true
			a.filled += min(8, len(b)-at)
		}
	}
	a.packets++
	a.closed = a.closed || !p.more
}
