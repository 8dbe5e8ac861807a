package keys

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"talkaround/call/internal/mikey"
	"talkaround/call/internal/sakke"
	"talkaround/wire"
)

// Why a key cannot be sealed or opened. Each error that wraps one explains it.
var (
	ErrNoKeys     = errors.New("no keys")
	ErrMalformed  = errors.New("malformed key message")
	ErrRecipient  = errors.New("key message for someone else")
	ErrUnknownKMS = errors.New("unknown KMS")
	ErrPeriod     = errors.New("wrong key period")
	ErrSignature  = errors.New("bad signature")
	ErrSealed     = errors.New("the key does not open")
)

// periodGrace is how far two clocks may be apart across the end of a key period.
const periodGrace = 24 * time.Hour

// Key is the key of a private call (PCK) or of a client (CSK), with what SRTP's keys are derived from.
type Key struct {
	Secret []byte `json:"-"`
	ID     uint32
	Rand   []byte `json:"-"`
	// Variants are all those of the message that it came in.
	Variants []Variant
}

// Format shows only the ID, whatever the verb.
func (k Key) Format(f fmt.State, _ rune) { _, _ = fmt.Fprintf(f, "key %08x", k.ID) }

// newKey draws a key, its ID and its RAND.
func newKey(random io.Reader, purpose mikey.Purpose) (Key, error) {
	b := make([]byte, 16+16+4)
	if _, err := io.ReadFull(random, b); err != nil {
		return Key{}, fmt.Errorf("draw a key: %w", err)
	}
	return Key{Secret: b[:16:16], Rand: b[16:32:32], ID: purpose.ID(binary.BigEndian.Uint32(b[32:]))}, nil
}

// Seal draws a PCK, and writes the I_MESSAGE that carries it from one user to
// another of the same KMS. It takes milliseconds. If Until gives no error for
// the sender, only random can make it fail.
func (r *Ring) Seal(random io.Reader, from, to string, now time.Time) (key Key, message []byte, err error) {
	return r.seal(random, mikey.PCK, from, to, now)
}

// SealClientKey is Seal for a client-server key (CSK). A server goes by its service URI.
func (r *Ring) SealClientKey(random io.Reader, from, server string, now time.Time) (key Key, message []byte, err error) {
	return r.seal(random, mikey.CSK, from, server, now)
}

func (r *Ring) seal(random io.Reader, purpose mikey.Purpose, from, to string, now time.Time) (key Key, message []byte, err error) {
	sets, err := r.setsAt(from, now)
	if err != nil {
		return Key{}, nil, err
	}
	if key, err = newKey(random, purpose); err != nil {
		return Key{}, nil, err
	}
	s := sets[0]
	m, err := s.message(key, to, now)
	if err != nil {
		return Key{}, nil, err
	}
	message, err = s.sign(random, m.Unsigned())
	return key, message, err
}

func (s *keySet) message(key Key, to string, now time.Time) (*mikey.Message, error) {
	sealed, err := sakke.Seal(s.kms.encryption, s.form.of(s.kms.uid(to, s.period)), key.Secret)
	return &mikey.Message{
		PRF: mikey.PRFSHA256, CSBID: key.ID, MapType: mikey.MapEmpty, Time: now, Rand: key.Rand, Sealed: sealed,
		IDs: map[mikey.Role]string{mikey.Sender: s.user, mikey.Recipient: to, mikey.SenderKMS: s.kms.uri, mikey.RecipientKMS: s.kms.uri},
	}, err
}

func (s *keySet) sign(random io.Reader, unsigned []byte) ([]byte, error) {
	signature, err := s.signer.Sign(random, s.kms.verification, s.identity(), unsigned)
	return append(unsigned, signature...), err
}

// Dissect lists an I_MESSAGE's fields in wire order. It needs no key and shows
// none. With an error come the fields read up to there.
func Dissect(message []byte) ([]wire.Field, error) {
	_, fields, err := mikey.Parse(message)
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return fields, err
}

// Offer is an I_MESSAGE whose signature is good and whose key is still sealed.
type Offer struct {
	ID       uint32 // of the key
	Variants []Variant

	message *mikey.Message
	sets    []*keySet // the recipient's; several only if a KMS has changed its keys
	now     time.Time
}

// Verify does all the quick checks of a private call's I_MESSAGE: its layout,
// its points, its recipient, its key period and its signature. The users are
// those of the call. A zero now, as for a capture, takes any time that the ring
// has keys for.
func (r *Ring) Verify(message []byte, from, to string, now time.Time) (*Offer, error) {
	return r.verify(message, mikey.PCK, from, to, now)
}

// VerifyClientKey is Verify for a client-server key (CSK).
func (r *Ring) VerifyClientKey(message []byte, from, server string, now time.Time) (*Offer, error) {
	return r.verify(message, mikey.CSK, from, server, now)
}

// verify takes any sender if from is empty.
func (r *Ring) verify(message []byte, purpose mikey.Purpose, from, to string, now time.Time) (*Offer, error) {
	m, _, err := mikey.Parse(message)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	sets, err := r.recipient(m, to)
	if err != nil {
		return nil, err
	}
	if kms, period := sets[0].kms, sets[0].period; !now.IsZero() &&
		(period < kms.periodAt(now.Add(-periodGrace)) || period > kms.periodAt(now.Add(periodGrace))) {
		return nil, fmt.Errorf("%w: the message is dated %s, in period %d, and this clock says %s, in period %d",
			ErrPeriod, date(m.Time), period, date(now), kms.periodAt(now))
	}
	variants := layoutVariants(m, purpose, now)
	if err := r.checkSender(m, from, cmp.Or(m.IDs[mikey.SenderKMS], sets[0].kms.uri), variants); err != nil {
		return nil, err
	}
	return &Offer{ID: m.CSBID, Variants: found(variants), message: m, sets: sets, now: now}, nil
}

// recipient finds the key sets that the message may be sealed for.
func (r *Ring) recipient(m *mikey.Message, user string) ([]*keySet, error) {
	if named := m.IDs[mikey.Recipient]; named != "" && named != user && r.Has(user) {
		return nil, fmt.Errorf("%w: it is for %s, not %s", ErrRecipient, shown(named), shown(user))
	}
	otherKMS := func(s *keySet) bool { return s.kms.uri != cmp.Or(m.IDs[mikey.RecipientKMS], s.kms.uri) }
	if all := r.setsOf(user); len(all) > 0 && !slices.ContainsFunc(all, func(s *keySet) bool { return !otherKMS(s) }) {
		return nil, fmt.Errorf("%w: the key is sealed for a user of %s, and our keys are from %s",
			ErrUnknownKMS, shown(m.IDs[mikey.RecipientKMS]), shown(all[0].kms.uri))
	}
	ours := &Ring{sets: slices.DeleteFunc(r.setsOf(user), otherKMS)}
	sets, err := ours.setsAt(user, m.Time)
	if uid := m.IDs[mikey.RecipientUID]; err == nil && uid != "" {
		if sets = slices.DeleteFunc(sets, func(s *keySet) bool { return !isUID(uid, s.kms.uid(user, s.period)) }); len(sets) == 0 {
			return nil, fmt.Errorf("%w: its recipient's UID is not that of %s on %s", ErrRecipient, shown(user), date(m.Time))
		}
	}
	return sets, err
}

// isUID reports whether text is uid in any form.
func isUID(text string, uid []byte) bool {
	return slices.ContainsFunc(uidForms, func(f uidForm) bool { return f.encode(uid) == text })
}

// checkSender checks the signature, and adds the variants under which it holds.
func (r *Ring) checkSender(m *mikey.Message, from, kms string, variants map[Variant]bool) error {
	named := m.IDs[mikey.Sender]
	if named != "" && from != "" && named != from {
		return fmt.Errorf("%w: the message names %s as its sender, not %s", ErrSignature, shown(named), shown(from))
	}
	from = cmp.Or(from, named)
	err := fmt.Errorf("%w: the sender's keys are from %s, whose certificate is not in the key folder", ErrUnknownKMS, shown(kms))
	for _, c := range r.certificates {
		if c.uri != kms {
			continue
		}
		period := c.periodAt(m.Time)
		uid := c.uid(from, period)
		if from == "" {
			uid = []byte(m.IDs[mikey.SenderUID])
		}
		if r.signed(c, m, uid, variants) {
			return nil
		}
		for _, other := range []int64{period - 1, period + 1} {
			if r.signed(c, m, c.uid(from, other), variants) {
				return fmt.Errorf("%w: the message is dated in period %d, but signed with the key of period %d", ErrPeriod, period, other)
			}
		}
		err = fmt.Errorf("%w: the message was changed on the way, or its sender's keys are not from our KMS %s", ErrSignature, shown(kms))
	}
	return err
}

// signed tries every form of UID only for a KMS that none of our key sets is from.
func (r *Ring) signed(c *certificate, m *mikey.Message, uid []byte, variants map[Variant]bool) bool {
	forms := uidForms
	if i := slices.IndexFunc(r.sets, func(s *keySet) bool { return s.kms == c }); i >= 0 {
		forms = []uidForm{r.sets[i].form}
	}
	for _, form := range forms {
		for _, left := range []int{0, mikey.SignHeaderSize} {
			if sakke.Verify(c.verification, form.of(uid), m.Signed[:len(m.Signed)-left], m.Signature) {
				variants[form.variant], variants[SignHeaderUnsigned] = true, left > 0
				return true
			}
		}
	}
	return false
}

// Open recovers the key. It is slow, at tens of milliseconds, and may run on any goroutine.
func (o *Offer) Open() (Key, error) {
	m := o.message
	for _, s := range o.sets {
		secret, err := sakke.Open(s.kms.encryption, s.identity(), s.rsk, m.Sealed)
		if err != nil {
			continue
		}
		p, readable := m.OpenParameters(secret)
		at := cmp.Or(o.now, m.Time)
		return Key{Secret: secret, ID: m.CSBID, Rand: m.Rand, Variants: slices.Concat(o.Variants, found(map[Variant]bool{
			LongKey:              len(secret) > 16,
			ParametersUnreadable: m.Parameters != nil && !readable,
			MarkedRevoked:        readable && p.Revoked,
			OutOfDate:            readable && (at.Before(p.Activation) || !p.Expiry.IsZero() && at.After(p.Expiry)),
		}))}, nil
	}
	if err := o.sets[0].checkRSK(); err != nil {
		return Key{}, fmt.Errorf("%w: %w", ErrSealed, err)
	}
	return Key{}, fmt.Errorf("%w: the signature is good, but the key was sealed for another user, key period or KMS", ErrSealed)
}

func (s *keySet) checkRSK() error {
	if err := sakke.CheckRSK(s.kms.encryption, s.identity(), s.rsk); err != nil {
		return fmt.Errorf("%s: UserDecryptKey does not go with the PubEncKey of %s; get both from the KMS again", s.origin, shown(s.kms.uri))
	}
	return nil
}
