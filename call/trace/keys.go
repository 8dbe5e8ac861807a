package trace

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/mikey"
	"talkaround/call/internal/secure"
	"talkaround/call/internal/traffic"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/sipmsg"
)

const (
	// maxOffers bounds the key messages that are worked on, at milliseconds each.
	maxOffers = 1024
	// maxKeyNotes bounds what is said of them.
	maxKeyNotes = 32
)

// UseKeys has the Sorter open the profile's groups with the ring's keys, and
// each private call or client's floor control whose recipient's key set the ring holds.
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

// offers opens the keys of private calls and of clients.
type offers struct {
	ring *keys.Ring
	// tried holds the messages that were worked on, since each comes several times.
	tried map[[sha256.Size]byte]bool
	notes []string
}

// keyMessage is a MIKEY message with the users that its frame names.
type keyMessage struct {
	data     []byte
	from, to string
	// client is true of a CSK, whose recipient is a server, and false of a PCK.
	client bool
}

// keyMessageOf finds the key that a frame offers.
func keyMessageOf(r *traffic.Reading) (k keyMessage, found bool) {
	keyed := r.SDP != nil && r.SDP.KeyMgmt
	switch m := r.SIP; {
	case r.Err != nil:
	case keyed && r.MONP != nil && r.MONP.Type == wire.PrivateCallSetupRequest:
		k.data, _ = core.KeyMessage(r.MONP.SDP) // Verify says what is wrong with none
		k.from, k.to = r.MONP.Caller, r.MONP.Callee
		return k, true
	case m == nil:
	case keyed && m.Method == "INVITE":
		k.data, _ = core.KeyMessage(string(m.Part(sipmsg.SDPType)))
		return k.named(), true
	case m.Part(sipmsg.MIKEYType) != nil:
		return keyMessage{data: m.Part(sipmsg.MIKEYType), client: true}.named(), true
	}
	return k, false
}

// named takes the users from the message itself, since SIP has identities of its own.
func (k keyMessage) named() keyMessage {
	if m, _, err := mikey.Parse(k.data); err == nil {
		k.from, k.to = m.IDs[mikey.Sender], m.IDs[mikey.Recipient]
	}
	return k
}

// openOffer takes the key of a frame, if it offers one.
func (s *Sorter) openOffer(r *traffic.Reading) {
	o := &s.offers
	if o.ring == nil {
		return
	}
	m, found := keyMessageOf(r)
	if !found {
		return
	}
	verify, recipient := o.ring.Verify, "callee"
	if m.client {
		verify, recipient = o.ring.VerifyClientKey, "server"
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %x", m.from, m.to, m.data))
	switch {
	case o.tried[sum], len(o.tried) > maxOffers:
		return
	case !o.ring.Has(m.to):
		o.note(m, "was not opened: the profile's key folder has no key set of the "+recipient)
		return
	case o.tried == nil:
		o.tried = map[[sha256.Size]byte]bool{}
	}
	if o.tried[sum] = true; len(o.tried) > maxOffers {
		o.notes = append(o.notes, fmt.Sprintf("only the first %d key messages were opened: split the capture", maxOffers))
		return
	}
	var key keys.Key
	offer, err := verify(m.data, m.from, m.to, time.Time{})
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
	if m.client {
		s.reader.Keys.AddPrivate(secure.Client(key.Secret, key.ID, key.Rand))
	} else {
		s.reader.Keys.AddPrivate(secure.Private(key.Secret, key.ID, key.Rand, secure.Onlooker))
	}
}

func (o *offers) note(m keyMessage, words string) {
	what := "a private call"
	if m.client {
		what = "floor control"
	}
	const unnamed = "someone unnamed"
	words = wire.Printable(fmt.Sprintf("the key of %s from %s to %s %s", what, core.Name(cmp.Or(m.from, unnamed)), core.Name(cmp.Or(m.to, unnamed)), words))
	if len(o.notes) < maxKeyNotes && !slices.Contains(o.notes, words) {
		o.notes = append(o.notes, words)
	}
}
