package trace

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/secure"
	"talkaround/call/internal/traffic"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
)

const (
	// maxOffers bounds the key messages that are worked on, at milliseconds each.
	maxOffers = 1024
	// maxKeyNotes bounds what is said of them.
	maxKeyNotes = 32
)

// UseKeys has the Sorter open the profile's groups with the ring's keys, and
// each private call whose callee's key set the ring holds.
func (s *Sorter) UseKeys(p *profile.Profile, ring *keys.Ring) {
	s.reader.Keys, s.offers.ring = traffic.NewKeys(p, ring, ""), ring
}

// UseKeys is as for a Sorter.
func (r *Reader) UseKeys(p *profile.Profile, ring *keys.Ring) { r.sorter.UseKeys(p, ring) }

// UseKeys has the Listener open the profile's groups with the ring's keys. It
// hears no private call.
func (l *Listener) UseKeys(p *profile.Profile, ring *keys.Ring) {
	l.sorter.reader.Keys = traffic.NewKeys(p, ring, "")
}

// offers opens the keys that private calls' offers carry.
type offers struct {
	ring *keys.Ring
	// tried holds the messages that were worked on, since each comes several times.
	tried map[[sha256.Size]byte]bool
	notes []string
}

// openOffer takes the key of a frame, if it offers one.
func (s *Sorter) openOffer(r *traffic.Reading) {
	o, m := &s.offers, r.MONP
	if o.ring == nil || r.SDP == nil || !r.SDP.KeyMgmt || m == nil || r.Err != nil || m.Type != wire.PrivateCallSetupRequest {
		return
	}
	message, _ := core.KeyMessage(m.SDP) // Verify says what is wrong with none
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %x", m.Caller, m.Callee, message))
	switch {
	case o.tried[sum], len(o.tried) > maxOffers:
		return
	case !o.ring.Has(m.Callee):
		o.note(m, "was not opened: the profile's key folder has no key set of the callee")
		return
	case o.tried == nil:
		o.tried = map[[sha256.Size]byte]bool{}
	}
	if o.tried[sum] = true; len(o.tried) > maxOffers {
		o.notes = append(o.notes, fmt.Sprintf("only the first %d key messages were opened: split the capture", maxOffers))
		return
	}
	var key keys.Key
	offer, err := o.ring.Verify(message, m.Caller, m.Callee, time.Time{})
	if err == nil {
		key, err = offer.Open()
	}
	if err != nil {
		o.note(m, "was not opened: "+err.Error())
		return
	}
	for _, v := range key.Variants {
		o.note(m, "came in a variant of the key message: "+v.String())
	}
	s.reader.Keys.AddPrivate(secure.Private(key.Secret, key.ID, key.Rand, secure.Onlooker))
}

func (o *offers) note(m *wire.Message, words string) {
	words = wire.Printable(fmt.Sprintf("the key of a private call from %s to %s %s", core.Name(m.Caller), core.Name(m.Callee), words))
	if len(o.notes) < maxKeyNotes && !slices.Contains(o.notes, words) {
		o.notes = append(o.notes, words)
	}
}
