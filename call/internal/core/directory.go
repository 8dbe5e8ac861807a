package core

import (
	"net/netip"
	"slices"
	"strings"
	"time"
)

const (
	// MaxHeard bounds the directory; the user heard longest ago makes room.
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
	peers []Peer // most recent last
}

// Hear records a user, with the address it sent from if that is known.
func (d *Directory) Hear(user string, from netip.Addr, now time.Time) *Peer {
	p := Peer{User: user}
	if i := d.index(user); i >= 0 {
		p = d.peers[i]
		d.peers = slices.Delete(d.peers, i, i+1)
	} else {
		// The ID is a slice of its frame, which must not be kept alive.
		p.User = strings.Clone(user)
		if len(d.peers) == MaxHeard {
			d.peers = slices.Delete(d.peers, 0, 1)
		}
	}
	p.Last = now
	if from.IsValid() && !from.IsUnspecified() {
		p.Address = from
	}
	d.peers = append(d.peers, p)
	return &d.peers[len(d.peers)-1]
}

func (d *Directory) index(user string) int {
	for i := len(d.peers) - 1; i >= 0; i-- {
		if d.peers[i].User == user {
			return i
		}
	}
	return -1
}

// Knows reports whether the user has been heard.
func (d *Directory) Knows(user string) bool { return d.index(user) >= 0 }

// Uses records the SSRC that the user sends with.
func (p *Peer) Uses(ssrc uint32) { p.ssrc, p.hasSSRC = ssrc, true }

// Identify names the user of an SSRC. Failing that it names the only user
// heard at the address, or gives "".
func (d *Directory) Identify(ssrc uint32, from netip.Addr) string {
	var user string
	atAddress := 0
	for i := len(d.peers) - 1; i >= 0; i-- {
		p := &d.peers[i]
		if p.hasSSRC && p.ssrc == ssrc {
			return p.User
		}
		if from.IsValid() && p.Address == from {
			user = p.User
			atAddress++
		}
	}
	if atAddress != 1 {
		return ""
	}
	return user
}

// Peers lists the users heard, the most recent first.
func (d *Directory) Peers() []Peer {
	peers := slices.Clone(d.peers)
	slices.Reverse(peers)
	return peers
}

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
