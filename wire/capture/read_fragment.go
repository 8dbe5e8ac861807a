package capture

import (
	"bytes"
	"net/netip"
	"slices"
	"time"
)

const (
	maxAssemblies   = 64 // of 64 KiB at most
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

// assembly is a datagram of which some fragments have come.
type assembly struct {
	from, to       netip.Addr
	id             uint32
	began          time.Time
	first, packets int
	data           []byte
	have           [(maxAssembled + 1) / 8]bool // by block of 8 octets
	filled         int                          // octets
	closed         bool                         // the last fragment has come
}

// fragmentTable lists the assemblies, oldest first.
type fragmentTable []*assembly

// reassemble returns the datagram when this fragment completes it.
func (r *Reader) reassemble(h *ipFacts, b []byte) ([]byte, *reason) {
	if h.piece.offset+len(b) > maxAssembled || h.piece.more && len(b)%8 != 0 {
		return nil, badHeader
	}
	i := slices.IndexFunc(r.fragments, func(a *assembly) bool {
		return a.id == h.piece.id && a.from == h.from && a.to == h.to
	})
	if i >= 0 && (r.found.Time.Sub(r.fragments[i].began) > assemblyTimeout || !r.fragments[i].agrees(h.piece, b)) {
		r.abandon(i) // its identifier has been used again
		i = -1
	}
	if i < 0 {
		if len(r.fragments) == maxAssemblies {
			r.abandon(0)
		}
		i = len(r.fragments)
		r.fragments = append(r.fragments, &assembly{from: h.from, to: h.to, id: h.piece.id, began: r.found.Time, first: r.number})
	}
	a := r.fragments[i]
	if a.add(h.piece, b); !a.closed || a.filled < len(a.data) {
		return nil, held
	}
	r.fragments = slices.Delete(r.fragments, i, i+1)
	return a.data, nil
}

func (r *Reader) abandon(i int) {
	r.skipped.add(lostFragments, r.fragments[i].packets, r.fragments[i].first)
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
