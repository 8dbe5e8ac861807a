package capture

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"

	"talkaround/wire/sipmsg"
)

const (
	maxFlows = 256 // each with at most one unfinished message
	// maxEarly and maxEarlyBytes bound what waits in a flow for a missing segment.
	maxEarly, maxEarlyBytes = 16, 64 << 10

	tcpSize = 20
	tcpSYN  = 0x02
)

// flow is one direction of a TCP connection that carries SIP.
type flow struct {
	from, to netip.AddrPort
	next     uint32 // the sequence number expected
	unread   []byte
	early    []segment
	// packets counts those that hold unread and early, from the number first.
	packets, first int
}

type segment struct {
	sequence uint32
	data     []byte
}

// readTCP adds the SIP messages that a segment completes to r.messages. A flow
// is followed from any segment that opens with a SIP message's first line.
func (r *Reader) readTCP(h *ipFacts, b []byte, cut bool) *reason {
	if len(b) < 4 {
		return badHeader
	}
	from, to := netip.AddrPortFrom(h.from, uint16(be16(b))), netip.AddrPortFrom(h.to, uint16(be16(b[2:])))
	if len(b) < tcpSize || int(b[12]>>4)*4 < tcpSize || int(b[12]>>4)*4 > len(b) {
		return strayTCP(from.Port(), to.Port(), nil, cut)
	}
	s := segment{binary.BigEndian.Uint32(b[4:]), b[int(b[12]>>4)*4:]}
	f := r.flowOf(from, to, s, b[13]&tcpSYN != 0)
	switch {
	case f == nil:
		return strayTCP(from.Port(), to.Port(), s.data, cut)
	case cut:
		return snappedSIP
	case len(s.data) == 0:
		return notUDP
	case int64(int32(s.sequence-f.next))+int64(len(s.data)) <= 0:
		return repeatedTCP
	}
	if f.packets++; f.packets == 1 {
		f.first = r.number
	}
	f.add(s)
	r.split(f)
	r.found.From, r.found.To, r.found.TTL, r.found.DSCP = from, to, h.ttl, h.dscp
	return held
}

// strayTCP says what a segment is that belongs to no flow.
func strayTCP(from, to uint16, data []byte, cut bool) *reason {
	const keepAlive = len("\r\n\r\n")
	switch unrelated := isUnrelated(ipTCP, from, to); {
	case unrelated && startsAsTLS(data):
		return otherTLS
	case unrelated, len(data) <= keepAlive && !cut:
		return notUDP
	case from == portSIPS || to == portSIPS || startsAsTLS(data):
		return encryptedSIP
	case cut:
		return snappedSIP
	}
	return midMessage
}

// startsAsTLS reports whether b opens with a record of TLS or DTLS.
func startsAsTLS(b []byte) bool {
	return len(b) >= 5 && b[0] >= 20 && b[0] <= 23 && (b[1] == 3 && b[2] <= 4 || b[1] == 0xfe)
}

// flowOf starts a flow afresh on a new connection, and at a message after a gap.
func (r *Reader) flowOf(from, to netip.AddrPort, s segment, syn bool) *flow {
	opens := sipmsg.Is(s.data)
	if i := slices.IndexFunc(r.flows, func(f *flow) bool { return f.from == from && f.to == to }); i >= 0 {
		f := r.flows[i]
		if !syn && (!opens || int32(s.sequence-f.next) <= 0) {
			r.flows = append(slices.Delete(r.flows, i, i+1), f)
			return f
		}
		r.dropFlow(i)
	}
	if !opens {
		return nil
	}
	if len(r.flows) == maxFlows {
		r.dropFlow(0)
	}
	f := &flow{from: from, to: to, next: s.sequence}
	r.flows = append(r.flows, f)
	return f
}

func (r *Reader) dropFlow(i int) {
	if f := r.flows[i]; f.packets > 0 {
		r.skipped.add(lostSegments, f.packets, f.first)
	}
	r.flows = slices.Delete(r.flows, i, i+1)
}

// add takes a segment, then those that waited for it.
func (f *flow) add(s segment) {
	if int32(s.sequence-f.next) > 0 {
		size := len(s.data)
		for _, e := range f.early {
			size += len(e.data)
		}
		if len(f.early) < maxEarly && size <= maxEarlyBytes {
			f.early = append(f.early, segment{s.sequence, bytes.Clone(s.data)})
		}
		return
	}
	fresh := s.data[min(f.next-s.sequence, uint32(len(s.data))):]
	f.unread, f.next = append(f.unread, fresh...), f.next+uint32(len(fresh))
	if i := slices.IndexFunc(f.early, func(e segment) bool { return int32(e.sequence-f.next) <= 0 }); i >= 0 {
		s = f.early[i]
		f.early = slices.Delete(f.early, i, i+1)
		f.add(s)
	}
}

func (r *Reader) split(f *flow) {
	for {
		n, message, err := sipmsg.Split(f.unread, false)
		if err != nil && sipmsg.Is(f.unread) {
			n, message = len(f.unread), f.unread // so that its fault is shown
		} else if err != nil {
			r.dropFlow(slices.Index(r.flows, f))
			return
		}
		if f.unread = f.unread[n:]; message == nil {
			break
		}
		r.messages, f.packets, f.first = append(r.messages, message), 1, r.number
	}
	if len(f.unread) == 0 && len(f.early) == 0 {
		f.unread, f.packets = nil, 0
	}
}
