package call_test

import (
	"encoding/base64"
	"io"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
)

// labRing has the keys of a few users, and is made once.
var labRing = sync.OnceValue(func() *keys.Ring {
	lab, err := keys.NewLab(rand.NewChaCha8([32]byte{}))
	if err != nil {
		panic(err)
	}
	now := time.Unix(epoch, 0)
	ring, err := lab.Issue(now, now, id("alice"), id("bob"), id("carol"), id("u0"), id("u1"), id("mcptt"))
	if err != nil {
		panic(err)
	}
	return ring
})

// keyedPair is pair with keys, on air where a key takes that long.
func keyedPair(t *testing.T, work time.Duration) (*world, *radio, *radio) {
	w := newWorld(t)
	w.WorkTime, w.ring = work, labRing()
	known := contacts("alice", "bob", "carol")
	return w, w.add("alice", known), w.add("bob", known)
}

// sentNothingClear looks at the bytes: all media must end in a PCK's ID.
func (r *radio) sentNothingClear() {
	r.w.t.Helper()
	for _, p := range r.sent {
		private := p.To.Port() != wire.Port && !p.To.Addr().IsMulticast()
		if private && (strings.Contains(string(p.Data), "MCPT") || p.Data[len(p.Data)-4]>>4 != 1) {
			r.w.fail("%s sent %x in clear", r.name, p.Data)
		}
	}
}

func (r *radio) hears(other *radio) {
	r.w.t.Helper()
	calls := r.status().PrivateCalls
	if len(calls) == 0 || !calls[0].Protected || calls[0].Talker != id(other.name) || calls[0].Reception == nil {
		r.w.fail("%s does not hear %s in a protected call: %+v", r.name, other.name, calls)
	}
	other.sentNothingClear()
}

// injectFrom sends a hand-made message from an address.
func (w *world) injectFrom(from netip.Addr, to *radio, m wire.Message) {
	w.Send(w.outsider, call.Packet{From: netip.AddrPortFrom(from, wire.Port), To: netip.AddrPortFrom(to.Address, wire.Port), Data: w.encode(&m)})
	w.Run(w.Delay)
}

// unheardOffer is a request of a's that reached nobody.
func unheardOffer(a *radio, command string) wire.Message {
	a.w.drop(nil, setup.String())
	a.do(command)
	a.w.Run(3*sec + a.w.WorkTime)
	a.w.Blocks = nil
	return a.last(setup)
}

var mikeyValue = regexp.MustCompile(`(?m)^a=key-mgmt:mikey (\S+)`)

// damaged has one bit of its MIKEY message changed, counted from the end.
func damaged(m wire.Message, fromEnd int) wire.Message {
	value := mikeyValue.FindStringSubmatch(m.SDP)[1]
	b, _ := base64.StdEncoding.DecodeString(value)
	b[len(b)-fromEnd] ^= 1
	m.SDP = strings.Replace(m.SDP, value, base64.StdEncoding.EncodeToString(b), 1)
	return m
}

func TestAnAutomaticCallConnectsHoweverSlowItsKey(t *testing.T) {
	for _, work := range []time.Duration{0, 20 * ms, 30 * ms, 31 * ms, 500 * ms} {
		w, a, b := keyedPair(t, work)
		a.do("private bob auto", "press")
		w.Run(work + 35*ms)
		a.is("P4")
		b.is("P4")
		a.sentCount(setup, 1)
		w.Run(work + 100*ms)
		b.hears(a)
		equal(w, "voice lost to the wait", b.status().PrivateCalls[0].Reception.Packets >= len(a.packets("RTP"))-1, true)
		a.then("release")
		b.then("press")
		a.hears(b)
		for _, e := range slices.Concat(a.events, b.events) {
			if e.Kind == call.EventFinding || e.Kind == call.EventDropped {
				w.fail("with a key that takes %s: %s", work, e.Text)
			}
		}
		if size := len(a.lastPacket(setup.String()).Data); size > 1280-48 {
			t.Errorf("the request has %d octets, too many for IPv6's least MTU", size)
		}
	}
}

func TestPTTWaitsForTheKey(t *testing.T) {
	w, a, b := keyedPair(t, 500*ms)
	a.do("private bob auto")
	w.Run(600 * ms)
	b.do("press")
	w.Run(300 * ms)
	equal(w, "frames before the key is open", len(b.sent), 1)
	w.Run(sec)
	a.hears(b)
}

func TestRepeatsOfARequestAreNotOpenedAgain(t *testing.T) {
	w, a, b := keyedPair(t, 100*ms)
	a.then("private bob")
	a.sentCount(setup, 3)
	b.then("accept", "press")
	a.hears(b)
	opened := 0
	for _, e := range b.events {
		opened += strings.Count(e.Text, "opened the key")
	}
	equal(w, "keys opened", opened, 1)
}

func TestACallEndsWhileItsKeyIsWorkedOn(t *testing.T) {
	w, a, b := keyedPair(t, 300*ms)
	a.do("private bob auto", "leave")
	w.Run(2 * sec)
	equal(w, "frames of a call given up while sealing", len(a.sent), 0)

	a.do("private bob auto")
	w.Run(350 * ms)
	a.do("leave")
	w.Run(5 * ms)
	a.do("private bob auto", "press")
	w.Run(sec)
	b.hears(a) // by the second key, though the first was opened later than the call ended
}

func TestCrossedEncryptedCalls(t *testing.T) {
	t.Run("one is still being sealed", func(t *testing.T) {
		w, a, b := keyedPair(t, 50*ms)
		a.do("private bob")
		w.Run(10 * ms)
		b.then("private alice emergency", "press")
		a.is("P4", "Q2")
		a.hears(b)
	})
	t.Run("two emergencies", func(t *testing.T) {
		w, a, b := keyedPair(t, 50*ms)
		a.do("private bob auto emergency")
		b.do("private alice auto emergency", "press")
		w.Run(sec)
		a.is("P4", "Q2")
		a.hears(b)
	})
}

func TestBadOffersAreRejectedWithTheirCause(t *testing.T) {
	w, a, b := keyedPair(t, 20*ms)
	good := unheardOffer(a, "private bob auto")
	edited := func(change func(*wire.Message)) wire.Message {
		m := good
		change(&m)
		return m
	}
	withValue := func(value string) wire.Message {
		return edited(func(m *wire.Message) { m.SDP = mikeyValue.ReplaceAllString(m.SDP, value) })
	}
	w.add("carol")
	for _, c := range []struct {
		cause string
		offer wire.Message
	}{
		{"signature", damaged(good, 80)},
		{"carol", edited(func(m *wire.Message) { m.Caller = id("carol") })},
		{"someone else", func() wire.Message { m := unheardOffer(a, "private carol auto"); m.Callee = id("bob"); return m }()},
		{"base64", withValue("a=key-mgmt:mikey !")},
		{"MIKEY", withValue("a=key-mgmt:mikey AQAFgAAAAAAAAA==")},
		{"not MIKEY", withValue("a=key-mgmt:other AAAA")},
		{"not MIKEY", withValue("a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AAAA")},
		{"clear allow", withValue("a=label:1")},
	} {
		b.sent, b.events = nil, nil
		w.injectFrom(a.Address, b, c.offer)
		w.Run(2 * sec)
		equal(w, "frames", len(b.sent), 1)
		equal(w, "reason", b.last(reject).Reason, wire.ReasonSecurityFailure)
		b.said(call.EventState, c.cause)
	}
	w.injectFrom(a.Address, b, good)
	b.is("P5")
}

func TestAKeyThatIsSignedButDoesNotOpen(t *testing.T) {
	// This KMS has labRing's signing secret, which is drawn second, but another for sealing.
	same := rand.NewChaCha8([32]byte{})
	_, _ = same.Read(make([]byte, 32))
	lab, err := keys.NewLab(io.MultiReader(strings.NewReader(strings.Repeat("z", 32)), same))
	if err != nil {
		t.Fatal(err)
	}
	odd, err := lab.Issue(time.Unix(epoch, 0), time.Unix(epoch, 0), id("carol"))
	if err != nil {
		t.Fatal(err)
	}
	for work, answer := range map[time.Duration]wire.Type{20 * ms: reject, 200 * ms: release} {
		w, _, b := keyedPair(t, work)
		w.ring = odd
		c := w.add("carol", contacts("alice", "bob"))
		c.do("private bob auto", "press")
		w.Run(500 * ms)
		b.sentCount(answer, 1)
		b.said(call.EventState, "does not open")
		b.is("P1")
		c.is("P1")
		equal(w, "bob's media", len(b.media()), 0)
	}
}

func TestAnOfferOfSAVPIsAnsweredSo(t *testing.T) {
	w, a, b := keyedPair(t, 0)
	offer := unheardOffer(a, "private bob auto")
	offer.SDP = strings.Replace(offer.SDP, "RTP/AVP", "RTP/SAVP", 1)
	w.injectFrom(a.Address, b, offer)
	equal(w, "SAVP in the answer", strings.Contains(b.last(accept).SDP, " RTP/SAVP "), true)
}

func TestKeysThatWereNotLoadedMakeNoHandset(t *testing.T) {
	p := profile.Builtin(id("alice"))
	p.Keys.Folder = "keys"
	if _, err := call.New(call.Config{Profile: p, Address: netip.MustParseAddr("127.0.0.2")}); err == nil {
		t.Error("its private calls would be in clear")
	}
}

func TestAForgedEmergencyDoesNotReplaceAnEncryptedCall(t *testing.T) {
	w, a, b := keyedPair(t, 20*ms)
	a.then("private bob auto", "press")
	replayed := a.last(setup)
	replayed.CallID++
	replayed.CallType = wire.EmergencyPrivateCall
	bare := replayed
	bare.SDP = mikeyValue.ReplaceAllString(bare.SDP, "a=label:1")
	for _, m := range []wire.Message{replayed, bare, damaged(replayed, 80)} {
		w.injectFrom(a.Address, b, m)
		equal(w, "the call rejected", b.last(reject).CallID, m.CallID)
		b.hears(a)
	}
}

func TestAnUpgradeMayRepeatTheKeyOrBringANewOne(t *testing.T) {
	w, a, b := keyedPair(t, 20*ms)
	other := unheardOffer(a, "private bob auto")
	a.then("private bob auto", "press")
	upgrade := a.last(setup)
	upgrade.CallType = wire.EmergencyPrivateCall
	w.injectFrom(a.Address, b, upgrade)
	w.Run(100 * ms)
	b.is("Q2")
	b.hears(a)
	upgrade.SDP, b.events = other.SDP, nil
	w.injectFrom(a.Address, b, upgrade)
	w.Run(100 * ms)
	b.said(call.EventNotice, "opened the key")
	b.said(call.EventDropped, "another key") // alice knows nothing of it
}

func TestAFloodOfOffersKeepsNoCallerOut(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for name, senders := range map[string]int{"one stranger, and a caller who is no contact": 1, "many strangers": 200} {
		t.Run(name, func(t *testing.T) {
			w, a, _ := keyedPair(t, 20*ms)
			c := w.add("carol", func(p *profile.Profile) {
				if senders > 1 {
					contacts("alice")(p)
				}
			})
			forged := damaged(unheardOffer(a, "private carol auto"), 80)
			forged.Caller = id("zed")
			w.Delay = ms / 10
			for i := range 1500 {
				forged.CallID++
				w.injectFrom(netip.AddrFrom4([4]byte{127, 0, 1, byte(10 + i%senders)}), c, forged)
				if i == 800 {
					a.do("private carol auto")
				}
			}
			a.is("P4")
			if checked := len(c.packets(reject.String())); checked > 140 {
				t.Errorf("%d offers were checked in 150 ms", checked)
			}
		})
	}
}
