package secure

import (
	"maps"
	"slices"
	"strings"

	"github.com/pion/srtp/v3"

	"talkaround/call/internal/mikey"
)

// Only an authentic packet makes a Key keep anything, and these bound that.
const (
	maxContexts = 512
	maxStreams  = 8192
	// maxUsers bounds who is tried as the sender of a packet whose MKI names none.
	maxUsers = 64
)

// hearing is what has been heard under a key.
type hearing struct {
	contexts map[source]*srtp.Context
	streams  map[streamID]*stream
	clock    uint64 // counts packets
	// told holds the variants that have been news.
	told map[variant]bool
	// users are those lately named, the latest first.
	users   []user
	scratch []byte
}

type user struct {
	id string
	source
}

type streamID struct {
	source
	ssrc    uint32
	control bool
}

type variant struct {
	source
	trailer
	control bool
}

// stream is the replay list of RFC 3711 3.3.2.
type stream struct {
	highest uint64
	// seen has bit n set if highest-n has come.
	seen uint64
	used uint64
}

// admit reports whether an index is new, and notes it.
func (s *stream) admit(index uint64) bool {
	if index > s.highest {
		s.highest, s.seen = index, s.seen<<(index-s.highest)
	}
	bit := uint64(1) << (s.highest - index) // 0 if it is too old to tell
	fresh := s.seen&bit != bit
	s.seen |= bit
	return fresh
}

// EndCall gives up on the packets that are missing, so that none of them can
// be brought into a later call.
func (k *Key) EndCall() {
	for _, s := range k.streams {
		s.seen = ^uint64(0)
	}
}

// Meet names a user who may send under a GMK with its ID alone for an MKI.
func (k *Key) Meet(id string) {
	const longest = 1024
	if !k.OfGroup() || id == "" || len(id) > longest {
		return
	}
	var u user
	if i := slices.IndexFunc(k.users, func(u user) bool { return u.id == id }); i >= 0 {
		u = k.users[i]
		k.users = slices.Delete(k.users, i, i+1)
	} else {
		u = user{strings.Clone(id), source{csGroup, mikey.GUKID(k.secret, k.id, id)}}
	}
	k.users = slices.Insert(k.users[:min(len(k.users), maxUsers-1)], 0, u)
}

// Names reports whether a packet has the key's ID where an MKI can be.
func (k *Key) Names(b []byte, control bool) bool {
	return slices.ContainsFunc(trailersOf(control), func(t trailer) bool { return t.names(k.id, b, control) })
}

// Open undoes a peer's Seal. It gives no bytes for a packet with a Fault, and
// nothing at all for one that does not name the key.
func (k *Key) Open(b []byte, control bool) (clear []byte, p *Protection) {
	for _, t := range trailersOf(control) {
		if !t.names(k.id, b, control) {
			continue
		}
		for _, from := range k.mayHaveSent(t, b) {
			id := streamID{from, ssrcOf(b, control), control}
			if clear, index := k.decrypt(id, t, b); clear != nil {
				p = k.describe(t, b, control)
				if p.Own = k.sentWith(id); p.Own || !k.admit(id, index) {
					p.Fault = Replay
					return nil, p
				}
				p.News = k.isNews(variant{from, t, control})
				return clear, p
			}
		}
		if p == nil {
			p = k.describe(t, b, control)
			p.Fault = FailedTag
		}
	}
	return nil, p
}

func (k *Key) describe(t trailer, b []byte, control bool) *Protection {
	p := t.describe(b, control)
	p.KeyOctets, p.Standard, p.group = len(k.secret), t == k.usual(control), k.OfGroup()
	return p
}

func (k *Key) mayHaveSent(t trailer, b []byte) []source {
	switch {
	case !k.OfGroup():
		return k.senders
	case t.mki == longMKI:
		return []source{{csGroup, be.Uint32(b[t.start(b)+shortMKI:])}}
	}
	all := make([]source, len(k.users))
	for i, u := range k.users {
		all[i] = u.source
	}
	return all
}

// decrypt gives nil unless the packet is authentic.
func (k *Key) decrypt(id streamID, t trailer, b []byte) (clear []byte, index uint64) {
	c := k.contexts[id.source]
	if c == nil {
		var err error
		if c, err = k.context(id.source); err != nil {
			return nil, 0
		}
		if t.mki == shortMKI { // no stranger's choice, and tried again with each packet
			k.keep(id.source, c)
		}
	}
	var err error
	body := b[:t.start(b)]
	if id.control {
		clear, err = c.DecryptRTCP(nil, body, nil)
		index = uint64(be.Uint32(body[len(body)-indexSize:]) &^ encryptedBit)
	} else {
		first, last := k.rollovers(id, t, b)
		for roc := first; roc <= last && clear == nil; roc++ {
			k.scratch = be.AppendUint32(append(k.scratch[:0], body...), uint32(roc))
			clear, err = c.DecryptRTP(nil, k.scratch, nil)
			index = roc<<16 | uint64(be.Uint16(b[2:]))
		}
	}
	if err != nil {
		return nil, 0
	}
	k.keep(id.source, c)
	return clear, index
}

// rollovers is the range that a voice packet's rollover counter is sought in.
func (k *Key) rollovers(id streamID, t trailer, b []byte) (first, last uint64) {
	if t.roc {
		roc := uint64(be.Uint32(b[len(b)-rocSize:]))
		return roc, roc
	}
	if s := k.streams[id]; s != nil {
		return max(s.highest>>16, 1) - 1, s.highest>>16 + 1
	}
	return 0, 3 // an hour of talk
}

func (k *Key) keep(from source, c *srtp.Context) {
	if k.contexts[from] != nil {
		return
	}
	if k.contexts == nil || len(k.contexts) == maxContexts {
		k.contexts = map[source]*srtp.Context{}
	}
	k.contexts[from] = c
}

func (k *Key) sentWith(id streamID) bool {
	_, sent := k.next[id.ssrc]
	return sent && id.source == *k.own
}

// admit reports whether an authentic packet is no copy.
func (k *Key) admit(id streamID, index uint64) bool {
	s := k.streams[id]
	if s == nil {
		if k.streams == nil {
			k.streams = map[streamID]*stream{}
		} else if len(k.streams) == maxStreams {
			k.forget()
		}
		s = new(stream)
		k.streams[id] = s
	}
	k.clock++
	s.used = k.clock
	return s.admit(index)
}

// forget drops the half of the streams that were heard longest ago.
func (k *Key) forget() {
	uses := make([]uint64, 0, len(k.streams))
	for _, s := range k.streams {
		uses = append(uses, s.used)
	}
	slices.Sort(uses)
	maps.DeleteFunc(k.streams, func(_ streamID, s *stream) bool { return s.used < uses[len(uses)/2] })
	clear(k.contexts) // they too keep something for each SSRC
}

func (k *Key) isNews(v variant) bool {
	if k.told[v] {
		return false
	}
	if k.told == nil || len(k.told) == maxStreams {
		k.told = map[variant]bool{}
	}
	k.told[v] = true
	return true
}
