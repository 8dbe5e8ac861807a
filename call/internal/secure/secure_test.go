package secure

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

const (
	alice, bob   = "sip:alice@example.org", "sip:bob@example.org"
	gmkID, pckID = 0x0abcdef0, 0x1234abcd
)

var (
	long   = []byte("a key that has thirty-two octets")
	secret = long[:16]
	salt   = []byte("sixteen of RAND.")
)

func group(user string) *Key  { return Group(secret, gmkID, salt, user) }
func private(r Role) *Key     { return Private(secret, pckID, salt, r) }
func isControl(b []byte) bool { return b[1] == 204 }

var speech = amr.Pack(nil, amr.TestSignal(2)[:1], false)

func voice(ssrc uint32, sequence uint16) []byte {
	b, _ := (&rtp.Packet{PayloadType: 99, SSRC: ssrc, Sequence: sequence, Payload: speech}).Append(nil)
	return b
}

func request(ssrc uint32) []byte {
	b, _ := (&floor.Message{Type: floor.Request, SSRC: ssrc, User: alice}).Append(nil)
	return b
}

func seal(t testing.TB, k *Key, clear []byte) []byte {
	t.Helper()
	b, err := k.Seal(clear, isControl(clear))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func expect(t *testing.T, k *Key, b []byte, want Fault) {
	t.Helper()
	if clear, p := k.Open(b, isControl(b)); p == nil || p.Fault != want || (clear == nil) != (want != "") {
		t.Fatalf("%x gives %x and %v, want fault %q", b, clear, p, want)
	}
}

// reseal seals a packet as a peer with another trailer would.
func reseal(t testing.TB, k *Key, clear []byte, as trailer) []byte {
	b := seal(t, k, clear)
	b = append(b[:k.usual(isControl(b)).start(b)], be.AppendUint32(be.AppendUint32(nil, k.id), k.own.csb)[:as.mki]...)
	if as.roc {
		b = be.AppendUint32(b, uint32((k.next[ssrcOf(clear, false)]-1)>>16))
	}
	return b
}

func TestEveryTrailerIsOpenedAndNamedOnceAcrossAWrap(t *testing.T) {
	for _, control := range []bool{false, true} {
		for _, as := range trailersOf(control) {
			for _, keys := range [][2]*Key{{group(alice), group(bob)}, {private(Caller), private(Callee)}} {
				sender, hearer, lookout := keys[0], keys[1], new(Lookout)
				hearer.Meet(alice)
				hearer.Meet("sip:carol@example.org")
				for n := range 6 {
					clear := voice(1, uint16(65533+n))
					if control {
						clear = request(1)
					}
					b := reseal(t, sender, clear, as)
					got, p := hearer.Open(b, control)
					if !bytes.Equal(got, clear) || p.News != (n == 0) || p.Standard != (as == sender.usual(control)) || p.ROC != as.roc {
						t.Fatalf("%v, %+v, packet %d: %x, %+v", sender, as, n, got, *p)
					}
					expect(t, hearer, b, Replay)
					if p := lookout.Look(b, control, false); n > 0 && (p == nil || p.KeyID != sender.id) {
						t.Errorf("%v, %+v, packet %d looks like %v", sender, as, n, p)
					}
				}
			}
		}
	}
}

func TestNoChangedBitIsAccepted(t *testing.T) {
	for _, clear := range [][]byte{voice(1, 7), request(1)} {
		sealed, hearer := seal(t, group(alice), clear), group(bob)
		for bit := range 8 * len(sealed) {
			b := bytes.Clone(sealed)
			b[bit/8] ^= 1 << (bit % 8)
			if got, _ := hearer.Open(b, isControl(clear)); got != nil {
				t.Fatalf("bit %d of %x does not count", bit, sealed)
			}
		}
		if len(hearer.streams)+len(hearer.contexts) > 0 {
			t.Errorf("forgeries left %d streams and %d contexts", len(hearer.streams), len(hearer.contexts))
		}
		expect(t, hearer, sealed, "")
	}
}

func TestReplays(t *testing.T) {
	sender, hearer := group(alice), group(bob)
	var sent [][]byte
	for n := range uint16(100) {
		sent = append(sent, seal(t, sender, voice(1, n)))
	}
	expect(t, hearer, sent[99], "")
	expect(t, hearer, sent[40], "") // late
	expect(t, hearer, sent[40], Replay)
	expect(t, hearer, sent[30], Replay) // too old to tell
	hearer.EndCall()
	expect(t, hearer, sent[98], Replay) // held back for a later call
	expect(t, sender, sent[0], Replay)  // our own

	restarted := seal(t, group(alice), voice(2, 0))
	expect(t, hearer, restarted, "")
	expect(t, sender, restarted, "") // another handset with our user ID
	expect(t, hearer, sent[99], Replay)
}

func TestASequenceNumberThatGoesBackTakesANewNonce(t *testing.T) {
	sender, hearer := group(alice), group(bob)
	for _, n := range []uint16{5, 5, 4, 40000, 5, 65535, 0} {
		expect(t, hearer, seal(t, sender, voice(1, n)), "")
	}
	if _, err := sender.NewSSRC(bytes.NewReader(bytes.Repeat([]byte{0, 0, 0, 1}, 100))); err == nil {
		t.Error("an SSRC was drawn twice")
	}
}

func TestWhatAMemberCanMakeUsKeepIsBounded(t *testing.T) {
	hearer, sender := group(bob), group(alice)
	for n := range uint32(maxStreams + 10) {
		if n < maxContexts+10 {
			user := fmt.Sprint("sip:", n)
			hearer.Meet(user)
			sender = group(user)
		}
		expect(t, hearer, seal(t, sender, request(n)), "")
		if len(hearer.streams) > maxStreams || len(hearer.contexts) > maxContexts || len(hearer.users) > maxUsers {
			t.Fatalf("%d streams, %d contexts, %d users", len(hearer.streams), len(hearer.contexts), len(hearer.users))
		}
	}
}

func TestClearSpeechNeverLooksProtected(t *testing.T) {
	var l Lookout
	random := rand.NewChaCha8([32]byte{})
	for mode := range uint8(9) {
		frames := append(amr.TestSignal(mode), amr.Silence(mode), amr.Silence(mode))
		for range 2000 {
			noise := slices.Clone(frames[0])
			_, _ = random.Read(noise[1:])
			frames = append(frames, noise)
		}
		for n := range 2 * len(frames) {
			payload := amr.Pack(nil, frames[n/2:min(n/2+1+n%3, len(frames))], n%2 == 0)
			b, _ := (&rtp.Packet{PayloadType: 99, SSRC: 1, Payload: payload}).Append(nil)
			if p := l.Look(b, false, true); p != nil {
				t.Fatalf("%x looks like %v", b, p)
			}
		}
	}
}

func TestPrintingAKeyShowsOnlyItsID(t *testing.T) {
	if got := fmt.Sprintf("%v %#v %x", group(alice), group(alice), group(alice)); got != "key 0abcdef0 key 0abcdef0 key 0abcdef0" {
		t.Error(got)
	}
}

func FuzzOpen(f *testing.F) {
	for _, as := range trailers {
		f.Add(reseal(f, group(alice), voice(1, 1), as), false)
	}
	f.Add(seal(f, group(alice), request(1)), true)
	f.Fuzz(func(t *testing.T, b []byte, control bool) {
		k := group(bob)
		k.Meet(alice)
		clear, p := k.Open(b, control)
		if clear != nil && !bytes.Equal(clear, voice(1, 1)) && !bytes.Equal(clear, request(1)) {
			t.Fatalf("%x was never sealed", clear)
		}
		if p == nil {
			p = new(Lookout).Look(b, control, true)
		}
		if p != nil && len(p.AppendFields(nil, b)) == 0 {
			t.Fatal("no fields")
		}
	})
}
