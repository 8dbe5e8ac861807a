package keys

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call/internal/mikey"
	"talkaround/call/internal/sakke"
)

const alice, bob = "sip:alice@example.org", "sip:bob@example.org"

var today = time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func seeded(seed byte) *rand.ChaCha8 { return rand.NewChaCha8([32]byte{seed}) }

func labRing(seed byte, from, until time.Time) *Ring {
	return must(must(NewLab(seeded(seed))).Issue(from, until, alice, bob))
}

func seal(r *Ring, now time.Time) []byte {
	_, message, err := r.Seal(seeded(0), alice, bob, now)
	return must(message, err)
}

type hexadecimal []byte

func (h *hexadecimal) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

type vectorMessage struct {
	Base64    []byte
	Key, Rand hexadecimal
	ID        hexadecimal `json:"csb_id"`
	J         hexadecimal `json:"eccsi_j"`
}

// vectors returns the KMS of the security vectors, a GMK for Alice, and her PCK for Bob.
func vectors() (r *Ring, gmk, pck vectorMessage) {
	var file struct {
		Domain struct {
			Z     hexadecimal `json:"pub_enc_key"`
			KPAK  hexadecimal `json:"pub_auth_key"`
			Users []struct {
				URI           string
				RSK, SSK, PVT hexadecimal
			}
			Messages []vectorMessage
		}
	}
	d := &must(&file, json.Unmarshal(must(os.ReadFile("../testdata/security.json")), &file)).Domain
	r = &Ring{certificates: []*certificate{{"kms.example.org", 2592000, 0, d.Z, d.KPAK}}}
	for _, u := range d.Users {
		r.sets = append(r.sets, &keySet{kms: r.certificates[0], user: u.URI, period: 1542, form: uidForms[0], rsk: u.RSK, signer: sakke.Signer{SSK: u.SSK, PVT: u.PVT}})
	}
	return r, d.Messages[0], d.Messages[1]
}

func TestSealWritesTheVectorAndOpenReadsIt(t *testing.T) {
	r, _, v := vectors()
	now := mikey.TimeOf(0xee60e0c0)
	sent, message, err := r.Seal(bytes.NewReader(slices.Concat(v.Key, v.Rand, v.ID, v.J)), alice, bob, now)
	if err != nil || !bytes.Equal(message, v.Base64) {
		t.Fatalf("%v; wrote\n%x, want\n%x", err, message, v.Base64)
	}
	key := must(must(r.Verify(message, alice, bob, now)).Open())
	if !bytes.Equal(key.Secret, v.Key) || !bytes.Equal(key.Rand, v.Rand) || key.ID != sent.ID || key.Variants != nil {
		t.Errorf("opened %v as %x, with %v", key, key.Secret, key.Variants)
	}
	if got := fmt.Sprintf("%+v %#v %x", key, r, *r); got != "key 1234abcd (keys) (keys)" {
		t.Errorf("printed as %s", got)
	}
}

func TestVariantsAreAcceptedAndNamed(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	lab := must(NewLab(seeded(1)))
	r := must(lab.Issue(today, today, alice, bob))
	s := r.sets[0]
	for want, change := range map[Variant]func(*mikey.Message){
		SRTPMap: func(m *mikey.Message) { m.MapType, m.Sessions, m.Map = mikey.MapSRTP, 2, make([]byte, 18) },
		GenericMap: func(m *mikey.Message) {
			m.MapType, m.Sessions, m.Map = mikey.MapGeneric, 1, []byte{0, 0, 0x81, 0, 0, 1, 9, 2, 7, 7}
		},
		HiddenIdentities: func(m *mikey.Message) {
			m.IDs = map[mikey.Role]string{6: labURI, 7: labURI, 8: string(s.identity()), 9: string(r.sets[1].identity())}
		},
		MissingIdentity:      func(m *mikey.Message) { m.IDs = nil },
		Policy:               func(m *mikey.Message) { m.Policy = map[uint8][]byte{0: {6}} },
		PolicyWithROC:        func(m *mikey.Message) { m.Policy = map[uint8][]byte{18: {4}} },
		PolicyNotGCM:         func(m *mikey.Message) { m.Policy = map[uint8][]byte{0: {1}} },
		OtherPRF:             func(m *mikey.Message) { m.PRF = 0 },
		ParametersFirst:      func(m *mikey.Message) { m.Parameters, m.ParametersFirst = []byte{1}, true },
		ParametersUnreadable: func(m *mikey.Message) { m.Parameters = make([]byte, 60) },
		OtherPurpose:         func(m *mikey.Message) { m.CSBID = 2 << 28 },
		ClockApart:           func(m *mikey.Message) { m.Time = today.Add(time.Hour) },
		SignHeaderUnsigned:   nil, Base64UID: nil, HexadecimalUID: nil, LongKey: nil,
	} {
		ring, key := r, must(newKey(seeded(2), mikey.PCK))
		if want == LongKey {
			key.Secret = slices.Concat(key.Secret, key.Rand)
		}
		if form := slices.IndexFunc(uidForms, func(f uidForm) bool { return f.variant == want }); form >= 0 {
			ring = reissued(t, lab, uidForms[form])
		}
		sender := ring.setsOf(alice)[0]
		m := must(sender.message(key, bob, today))
		if change != nil {
			change(m)
		}
		unsigned := m.Unsigned()
		message := must(sender.sign(seeded(3), unsigned))
		if want == SignHeaderUnsigned {
			message = append(unsigned, must(s.signer.Sign(seeded(3), s.kms.verification, s.identity(), unsigned[:len(unsigned)-2]))...)
		}
		opened := must(must(ring.Verify(message, alice, bob, today)).Open())
		if !bytes.Equal(opened.Secret, key.Secret) || !slices.Contains(opened.Variants, want) || len(opened.Variants) > 2 || want.String() == "" {
			t.Errorf("where %v: opened with %v", want, opened.Variants)
		}
	}
}

// reissued loads the documents of a KMS that takes UIDs in another form.
func reissued(t *testing.T, lab *Lab, form uidForm) *Ring {
	r := must(lab.Issue(today, today, alice, bob))
	for _, s := range r.sets {
		s.form = form
		s.rsk, s.signer = sakke.IssueRSK(lab.z, s.identity()), sakke.IssueSigner(lab.ksak, s.identity(), []byte{7})
	}
	return must(Load(folderOf(t, documentsOf(r))))
}

func TestEachRefusalHasItsOwnError(t *testing.T) {
	year := labPeriod
	r := labRing(1, today, today.Add(year))
	good, s := seal(r, today), r.sets[0]
	changed := func(signer *keySet, change func(*mikey.Message)) []byte {
		m, _, _ := mikey.Parse(good)
		change(m)
		return must(signer.sign(seeded(1), m.Unsigned()))
	}
	for _, c := range []struct {
		name    string
		ring    *Ring
		message []byte
		want    error
	}{
		{"no ring", nil, good, ErrNoKeys},
		{"a tail", r, append(bytes.Clone(good), 0), ErrMalformed},
		{"R off the curve", r, changed(s, func(m *mikey.Message) { m.Sealed[9]++ }), ErrMalformed},
		{"for Carol", r, changed(s, func(m *mikey.Message) { m.IDs[mikey.Recipient] = "carol\x1b" }), ErrRecipient},
		{"for another UID", r, changed(s, func(m *mikey.Message) { m.IDs[mikey.RecipientUID] = "x" }), ErrRecipient},
		{"from another KMS", r, changed(s, func(m *mikey.Message) { m.IDs[mikey.SenderKMS] = "x" }), ErrUnknownKMS},
		{"to another KMS", r, changed(s, func(m *mikey.Message) { m.IDs[mikey.RecipientKMS] = "x" }), ErrUnknownKMS},
		{"a period without keys", r, seal(labRing(1, today.Add(-year), today), today.Add(-year)), ErrPeriod},
		{"a period that is not today's", r, seal(r, today.Add(year)), ErrPeriod},
		{"signed for another period", r, changed(r.sets[1], func(*mikey.Message) {}), ErrPeriod},
		{"another lab", r, seal(labRing(2, today, today), today), ErrSignature},
		{"signed by Bob", r, changed(r.sets[2], func(m *mikey.Message) { delete(m.IDs, mikey.Sender) }), ErrSignature},
		{"from Bob", r, changed(r.sets[2], func(m *mikey.Message) { m.IDs[mikey.Sender] = bob }), ErrSignature},
		{"a changed H", r, changed(s, func(m *mikey.Message) { m.Sealed[sakke.PointSize]++ }), ErrSealed},
	} {
		offer, err := c.ring.Verify(c.message, alice, bob, today)
		if err == nil && errors.Is(c.want, ErrSealed) {
			_, err = offer.Open()
		}
		if !errors.Is(err, c.want) || strings.Contains(err.Error(), "\x1b") {
			t.Errorf("%s: %v, want %v", c.name, err, c.want)
		}
	}
	for n := range good {
		if _, err := Dissect(good[:n]); !errors.Is(err, ErrMalformed) {
			t.Fatalf("the first %d octets: %v", n, err)
		}
	}
}

func TestCallsGoOnAcrossTheEndOfAPeriod(t *testing.T) {
	late := time.Date(2040, 1, 1, 0, 0, 0, 0, time.UTC) // and of NTP's first era
	r := labRing(1, late, late.Add(labPeriod))
	change := r.certificates[0].start(r.sets[1].period)
	if _, err := r.Verify(seal(r, change.Add(-time.Second)), alice, bob, change); err != nil {
		t.Error(err)
	}
	end := must(r.Until(alice, late))
	if _, _, err := r.Seal(seeded(0), alice, bob, end); !end.Equal(change.Add(labPeriod)) || !errors.Is(err, ErrPeriod) {
		t.Errorf("at %v: %v", end, err)
	}
}

func FuzzMessage(f *testing.F) {
	r, gmk, pck := vectors()
	f.Add(gmk.Base64)
	f.Add(pck.Base64)
	f.Fuzz(func(t *testing.T, b []byte) {
		fields, err := Dissect(b)
		at := 0
		for _, field := range fields {
			if at += field.Length; field.Offset+field.Length != at || at > len(b) || strings.ContainsAny(field.Value, "\x1b\n") {
				t.Fatalf("the field %+v is out of place or unprintable", field)
			}
		}
		if err != nil {
			return
		}
		m, _, _ := mikey.Parse(b)
		m.OpenParameters(gmk.Key)
		if again, _, err := mikey.Parse(append(m.Unsigned(), m.Signature...)); err != nil || !bytes.Equal(again.Unsigned(), m.Unsigned()) {
			t.Fatalf("written and read again, it differs: %v", err)
		}
		if _, err := r.Verify(b, alice, bob, time.Time{}); err == nil && !bytes.Equal(m.Signed, pck.Base64[:len(pck.Base64)-sakke.SignatureSize]) {
			t.Fatal("a changed message is accepted")
		}
	})
}

func BenchmarkKeys(b *testing.B) {
	r := labRing(1, today, today.Add(labPeriod))
	message, p := seal(r, today), folderOf(b, documentsOf(r))
	offer := must(r.Verify(message, alice, bob, today))
	forged := seal(labRing(2, today, today), today)
	for name, work := range map[string]func(){
		"Seal":   func() { seal(r, today) },
		"Verify": func() { must(r.Verify(message, alice, bob, today)) },
		"Refuse": func() { _, _ = r.Verify(forged, alice, bob, today) },
		"Open":   func() { must(offer.Open()) },
		"Load":   func() { must(Load(p)) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				work()
			}
		})
	}
}
