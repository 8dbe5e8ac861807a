// Package pck keeps the private call key (PCK) of TS 33.180 for one call: it
// seals ours, checks and opens a peer's, and hands it to the call's media. It
// knows nothing of call control, so it serves any kind of private call.
package pck

import (
	"net/netip"
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/keys"
)

// A signature is checked within a step, so these bound what offers can take of
// the handset's time.
var (
	senderRate   = core.Rate{Gap: 20 * time.Millisecond, Burst: 50}
	strangerRate = core.Rate{Gap: 5 * time.Millisecond, Burst: 100}
)

const (
	// failureCost is how many offers one that fails counts as, against its sender.
	failureCost = 5
	maxUsed     = 4096
)

// Desk is what the private calls of one handset share.
type Desk struct {
	// AllowClear is true once the user has asked to take calls that bring no key.
	AllowClear bool

	// ring is nil if the user is not meant to have keys.
	ring *keys.Ring
	// used holds the keys that were taken, the oldest first.
	used []keyName
	// senders share buckets by their address's last octet, so the table is fixed.
	// Contacts have one of their own, which no stranger can empty.
	senders, contacts *[256]core.Bucket
	strangers         core.Bucket
}

// keyName tells a key from all others: its ID is its sender's choice.
type keyName struct {
	from string
	id   uint32
}

// NewDesk takes nil for a handset whose private calls are in clear.
func NewDesk(ring *keys.Ring) *Desk { return &Desk{ring: ring} }

// HasKeys reports whether calls are to be protected.
func (d *Desk) HasKeys() bool { return d.ring != nil }

// Ring is the user's keys, or nil.
func (d *Desk) Ring() *keys.Ring { return d.ring }

// Source is where an offer comes from.
type Source struct {
	Address netip.Addr
	// Listed is true if the profile gives that address for the peer.
	Listed bool
	// InCall is true of an offer within a protected call, which need bring no key.
	InCall bool
}

func (d *Desk) bucket(from Source) *core.Bucket {
	if d.senders == nil {
		d.senders, d.contacts = new([256]core.Bucket), new([256]core.Bucket)
	}
	if from.Listed {
		return &d.contacts[from.Address.As16()[15]]
	}
	return &d.senders[from.Address.As16()[15]]
}

// mayCheck reports whether an offer's signature is checked, and counts it if so.
func (d *Desk) mayCheck(from Source, now time.Duration) bool {
	if !d.bucket(from).Has(senderRate, now) || !from.Listed && !d.strangers.Has(strangerRate, now) {
		return false
	}
	if d.charge(from, 1, now); !from.Listed {
		d.strangers = d.strangers.Take(strangerRate, 1, now)
	}
	return true
}

func (d *Desk) charge(from Source, offers int, now time.Duration) {
	b := d.bucket(from)
	*b = b.Take(senderRate, offers, now)
}

func (d *Desk) remember(name keyName) {
	if len(d.used) == maxUsed {
		d.used = slices.Delete(d.used, 0, 1)
	}
	d.used = append(d.used, name)
}
