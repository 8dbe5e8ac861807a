// Package keys holds a handset's keys of TS 33.180: the documents that a key
// management server (KMS) gave it, and its groups' master keys. It seals and
// opens the keys of private calls, and can stand in for a KMS in a lab.
//
// No error and no printed value shows a key. This is a test tool's
// cryptography: not audited, and not constant-time.
package keys

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/mikey"
	"talkaround/call/internal/sakke"
	"talkaround/profile"
)

// Ring is a set of keys. It never changes, so goroutines may share it. A nil
// Ring holds none.
type Ring struct {
	certificates []*certificate
	sets         []*keySet
	groups       map[string]*profile.GroupKey
	files        []string
	warnings     []string
}

// certificate is what a KMS publishes.
type certificate struct {
	uri                      string
	length, offset           int64 // of a key period, in seconds
	encryption, verification []byte
}

// keySet is one user's secrets for one key period.
type keySet struct {
	kms    *certificate
	user   string
	period int64
	form   uidForm
	rsk    []byte
	signer sakke.Signer
	origin string // the file and line
}

// uidForm is how a KMS hands a UID to the arithmetic. Makers disagree.
type uidForm struct {
	variant Variant // zero for the form that we would choose
	encode  func(uid []byte) string
}

var uidForms = []uidForm{
	{0, func(uid []byte) string { return string(uid) }},
	{Base64UID, base64.StdEncoding.EncodeToString},
	{HexadecimalUID, hex.EncodeToString},
	{HexadecimalUID, func(uid []byte) string { return strings.ToUpper(hex.EncodeToString(uid)) }},
}

func (f uidForm) of(uid []byte) []byte { return []byte(f.encode(uid)) }

func (c *certificate) periodAt(t time.Time) int64 { return (mikey.Seconds(t) - c.offset) / c.length }

func (c *certificate) start(period int64) time.Time { return mikey.TimeOf(c.offset + period*c.length) }

func (c *certificate) uid(user string, period int64) []byte {
	return sakke.UID(user, c.uri, c.length, c.offset, period)
}

func (s *keySet) identity() []byte { return s.form.of(s.kms.uid(s.user, s.period)) }

// Format keeps the keys out of whatever package fmt prints.
func (r Ring) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "(keys)") }

func (r *Ring) orEmpty() *Ring { return cmp.Or(r, &Ring{}) }

// Has reports whether the ring holds a key set of the user, for any period.
func (r *Ring) Has(user string) bool { return len(r.setsOf(user)) > 0 }

func (r *Ring) setsOf(user string) []*keySet {
	return slices.DeleteFunc(slices.Clone(r.orEmpty().sets), func(s *keySet) bool { return s.user != user })
}

// GroupKey returns the master key of the group with that ID, or nil.
func (r *Ring) GroupKey(group string) *profile.GroupKey { return r.orEmpty().groups[group] }

// setsAt returns the user's key sets for a time, or says why there is none.
func (r *Ring) setsAt(user string, t time.Time) ([]*keySet, error) {
	all := r.setsOf(user)
	if len(all) == 0 {
		return nil, fmt.Errorf("%w: there is no key set for %s", ErrNoKeys, shown(user))
	}
	sets := slices.DeleteFunc(slices.Clone(all), func(s *keySet) bool { return s.period != s.kms.periodAt(t) })
	if len(sets) > 0 {
		return sets, nil
	}
	away := func(s *keySet) int64 { return max(s.period-s.kms.periodAt(t), s.kms.periodAt(t)-s.period) }
	s := slices.MinFunc(all, func(a, b *keySet) int { return cmp.Compare(away(a), away(b)) })
	return nil, fmt.Errorf("%w: %s is in period %d, and the nearest key set of %s is for period %d, from %s to %s",
		ErrPeriod, date(t), s.kms.periodAt(t), shown(user), s.period, date(s.kms.start(s.period)), date(s.kms.start(s.period+1)))
}

// Until says when the user's keys run out, or why there are none for now.
func (r *Ring) Until(user string, now time.Time) (time.Time, error) {
	sets, err := r.setsAt(user, now)
	for more := sets; len(more) > 0; more, _ = r.setsAt(user, now) {
		now = more[0].kms.start(more[0].period + 1)
	}
	return now, err
}

func date(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") }

// shown makes a peer's or a document's text fit for an error.
func shown(s string) string { return fmt.Sprintf("%.100q", s) }
