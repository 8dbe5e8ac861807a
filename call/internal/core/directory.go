package core

import (
	"bytes"
	"hash/maphash"
	"net/netip"
	"slices"
	"strings"
	"time"
)

const (
	// MaxHeard bounds the directory; the user who was listed first makes room.
	MaxHeard = 64
	// MaxID is the longest user ID that a floor message can carry.
	MaxID = 255
)

// Peer is a user who has been heard.
type Peer struct {
	User    string
	Address netip.Addr
	Last    time.Time
	ssrc    uint32
	hasSSRC bool
}

// Directory remembers who has been heard, so that a voice packet, which
// carries only an SSRC, can be given a name.
type Directory struct {
	// tags holds a byte of each user's hash. In a crowd most look-ups miss, and
	// this way a miss reads no ID.
	tags  [MaxHeard]byte
	peers []Peer
	// oldest is the slot that is reused next.
	oldest int
}

// tagSeed only spreads the tags; no result depends on it.
var tagSeed = maphash.MakeSeed()

func tag(user string) byte { return byte(maphash.String(tagSeed, user)) }

// Hear records a user, with the address it sent from if that is known.
func (d *Directory) Hear(user string, from netip.Addr, now time.Time) *Peer {
	i := d.index(user)
	if i < 0 {
		if i = len(d.peers); i < MaxHeard {
			d.peers = append(d.peers, Peer{})
		} else {
			i, d.oldest = d.oldest, (d.oldest+1)%MaxHeard
		}
		// The ID is a slice of its frame, which must not be kept alive.
		d.peers[i], d.tags[i] = Peer{User: strings.Clone(user)}, tag(user)
	}
	p := &d.peers[i]
	p.Last = now
	if from.IsValid() && !from.IsUnspecified() {
		p.Address = from
	}
	return p
}

func (d *Directory) index(user string) int {
	t := tag(user)
	for i := 0; ; i++ {
		n := bytes.IndexByte(d.tags[i:len(d.peers)], t)
		if n < 0 {
			return -1
		}
		if i += n; d.peers[i].User == user {
			return i
		}
	}
}

// Knows reports whether the user has been heard.
func (d *Directory) Knows(user string) bool { return d.index(user) >= 0 }

// Uses records the SSRC that the user sends with.
func (p *Peer) Uses(ssrc uint32) { p.ssrc, p.hasSSRC = ssrc, true }

// Identify names the user of an SSRC. Failing that it names the only user
// heard at the address, or gives "".
func (d *Directory) Identify(ssrc uint32, from netip.Addr) string {
	for i := range d.peers {
		if p := &d.peers[i]; p.hasSSRC && p.ssrc == ssrc {
			return p.User
		}
	}
	return d.At(from)
}

// At names the only user heard at an address, or gives "".
func (d *Directory) At(from netip.Addr) (user string) {
	for i := range d.peers {
		if p := &d.peers[i]; from.IsValid() && p.Address == from {
			if user != "" {
				return ""
			}
			user = p.User
		}
	}
	return user
}

// Peers lists the users heard, in no order.
func (d *Directory) Peers() []Peer { return slices.Clone(d.peers) }

// Name is a user or group ID that prints short: sip:bob@example.org as bob.
type Name string

func (n Name) String() string {
	s := string(n)
	if rest, ok := strings.CutPrefix(s, "sip:"); ok {
		if user, _, _ := strings.Cut(rest, "@"); user != "" {
			s = user
		}
	}
	return Shorten(s, 48)
}

// Shorten copies at most n octets of text, so that a frame is not kept alive.
func Shorten(text string, n int) string {
	if len(text) <= n {
		return strings.Clone(text)
	}
	return strings.ToValidUTF8(text[:n], "") + "…"
}
