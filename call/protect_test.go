package call_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

func groupKey(n byte) *profile.GroupKey {
	return &profile.GroupKey{Key: bytes.Repeat([]byte{n}, 16), ID: 0x0abcde00 + uint32(n), Rand: bytes.Repeat([]byte{7}, 16)}
}

func gmk(n byte) option { return func(p *profile.Profile) { p.Groups[0].Key = groupKey(n) } }

func (r *radio) media() []sentPacket {
	return slices.DeleteFunc(slices.Clone(r.sent), func(p sentPacket) bool { return p.To.Port() == wire.Port })
}

func (r *radio) talk() {
	r.do("press")
	r.w.Run(time.Second)
	r.then("release")
}

// faults lists the causes that a handset has reported.
func (r *radio) faults() (all []call.Fault) {
	for _, e := range r.events {
		if e.Kind == call.EventDropped && e.Frame.Protection().Refused() {
			all = append(all, e.Frame.Protection().Fault)
		}
	}
	return all
}

func (w *world) countVoice() map[*air.Node]int {
	heard := map[*air.Node]int{}
	w.OnVoice = func(n *air.Node, v call.Voice) { heard[n] += len(v.Frames) }
	return heard
}

func TestOnlyThoseWithTheKeyHearAProtectedCall(t *testing.T) {
	for _, start := range []string{"press", "broadcast"} {
		w := newWorld(t)
		alice, bob, eve, nokey := w.add("alice", gmk(1)), w.add("bob", gmk(1)), w.add("eve", gmk(2)), w.add("nokey")
		heard := w.countVoice()
		alice.do(start)
		w.Run(2 * time.Second)
		for _, p := range alice.media() {
			if got := call.Identify(p.Packet, wire.Port); !got.Protection().Unread() || bytes.Contains(p.Data, []byte("alice")) {
				w.fail("%x left in clear", p.Data)
			}
		}
		equal(w, "bob hears", heard[bob.Node] > 50, true)
		equal(w, "frames that others hear", heard[eve.Node]+heard[nokey.Node], 0)
		equalAll(w, "bob's faults", bob.faults())
		equalAll(w, "eve's faults", eve.faults(), call.FaultOtherKey, call.FaultOtherKey)
		equalAll(w, "nokey's faults", nokey.faults(), call.FaultNoKey, call.FaultNoKey)
		eve.said(call.EventDropped, "another key than the call's: key 0abcde01")
		nokey.said(call.EventDropped, "with key 0abcde01, and we have no key")
		bob.said(call.EventNotice, "SRTP under key 0abcde01: MKI of 8 octets, with rollover counter")
		equal(w, "variants told", strings.Count(strings.Join(w.lines(len(w.log)), "\n"), " sends SRT"), 2)
		equal(w, "bob is protected", bob.status().Protected, true)
		equal(w, "nokey is protected", nokey.status().Protected, false)
		for _, r := range w.radios {
			r.findsNothing()
		}
	}
}

func TestALateJoinerHearsAProtectedCallAtOnce(t *testing.T) {
	w := newWorld(t)
	w.add("alice", gmk(1)).do("press")
	w.Run(3 * time.Second)
	bob, heard := w.add("bob", gmk(1)), w.countVoice()
	bob.do("call")
	for !bob.status().InCall() && w.Now() < 4*sec {
		w.Run(time.Millisecond)
	}
	w.Run(rtp.FrameDuration)
	equal(w, "frames heard", heard[bob.Node], 1)
}

func TestClearForgedAndReplayedPacketsChangeNothing(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.add("alice", gmk(1)), w.add("bob", gmk(1))
	alice.talk()
	bob.talk()
	old := append(alice.media(), bob.media()...)
	for _, line := range []string{"leave", "call"} { // what follows is a later call for both
		alice.then(line)
		bob.then(line)
	}
	request, _ := (&floor.Message{Type: floor.Taken, SSRC: 9, User: id("zed"), Party: 9, HasParty: true}).Append(nil)
	voice, _ := (&rtp.Packet{PayloadType: 99, SSRC: 9, Payload: amr.Pack(nil, amr.TestSignal(2)[:1], false)}).Append(nil)
	g := profile.Builtin("").Groups[0]
	attacks := map[call.Fault]func(){
		call.FaultUnprotected: func() {
			w.injectBytes(netip.AddrPortFrom(g.Address, g.FloorPort), request)
			w.injectBytes(netip.AddrPortFrom(g.Address, g.MediaPort), voice)
		},
		call.FaultReplay: func() {
			for _, p := range old {
				w.injectBytes(p.To, p.Data)
			}
		},
		call.FaultFailedTag: func() {
			for _, p := range old {
				forged := bytes.Clone(p.Data)
				forged[14] ^= 1
				w.injectBytes(p.To, forged)
			}
		},
	}
	heard := w.countVoice()
	state := func() string {
		s := bob.status()
		return fmt.Sprint(s.CallState, s.FloorState, s.Talker, s.Queue, s.Heard, heard, len(bob.media()))
	}
	for _, fault := range slices.Sorted(maps.Keys(attacks)) {
		before, attack := state(), attacks[fault]
		bob.events = nil
		attack()
		attack()
		equal(w, "the state after "+string(fault), state(), before)
		var names []string
		for _, e := range bob.events {
			if e.Kind != call.EventDropped || e.Frame.Protection().Fault != fault || slices.Contains(names, e.Frame.Name) {
				w.fail("after %s: %s", fault, e.Text)
			}
			names = append(names, e.Frame.Name)
			line, _ := json.Marshal(e)
			equal(w, "the cause in "+string(line), bytes.Contains(line, []byte(`"cause":"`+fault)), true)
		}
		equal(w, "voice and floor control are reported", len(names) >= 2, true)
	}
}

// talker makes a handset outside any simulation, and gives its media of one talk burst.
func talker(t *testing.T, c call.Config) (*lone, []call.Packet) {
	c.Profile, c.Address = profile.Builtin(id("alice")), netip.AddrFrom4([4]byte{127, 0, 0, 2})
	gmk(1)(c.Profile)
	h := loneWith(newWorld(t), c)
	var media []call.Packet
	for out := h.do("press"); h.now.Mono < time.Second; out = h.next() {
		media = append(media, out.Packets...)
	}
	return h, slices.DeleteFunc(media, func(p call.Packet) bool { return p.To.Port() == wire.Port })
}

// nonces fails if two packets have one key, SSRC and index.
func nonces(t *testing.T, packets []call.Packet) (ssrcs map[uint32]bool) {
	seen, ssrcs := map[string]bool{}, map[uint32]bool{}
	for _, p := range packets {
		b := p.Data
		ssrc, nonce := b[8:12], fmt.Sprintf("voice %x %x", b[len(b)-12:], b[2:4])
		if b[1] == 204 {
			ssrc, nonce = b[4:8], fmt.Sprintf("floor %x", b[len(b)-12:])
		}
		if nonce += fmt.Sprintf(" %x", ssrc); seen[nonce] {
			t.Fatalf("the nonce %s came twice", nonce)
		}
		seen[nonce], ssrcs[binary.BigEndian.Uint32(ssrc)] = true, true
	}
	return ssrcs
}

func TestASeedOrAFixedSSRCRepeatsNoNonce(t *testing.T) {
	var all []call.Packet
	for range 3 { // restarts, or handsets with one user ID
		_, media := talker(t, call.Config{Seed: 1, SSRC: new(uint32(100))})
		all = append(all, media...)
	}
	if ssrcs := nonces(t, all); len(ssrcs) != 3 || ssrcs[100] {
		t.Errorf("the SSRCs are %v", ssrcs)
	}
}

func TestNoNonceComesTwiceAcrossCallsAndMerges(t *testing.T) {
	w := newWorld(t)
	alice, twin := w.add("alice", gmk(1)), w.add("alice", gmk(1))
	bob := w.add("bob", gmk(1))
	bob.Side, twin.Side = 1, 2
	bob.talk()
	alice.talk()
	twin.talk()
	alice.Side = 1
	w.Run(15 * time.Second)
	equal(w, "the call after the merge", *alice.status().CallID, *bob.status().CallID)
	heard := w.countVoice()
	alice.talk()
	equal(w, "bob hears after the merge", heard[bob.Node] > 30, true)
	alice.then("leave", "call")
	alice.talk()
	alice.then("broadcast")
	var all []call.Packet
	for _, p := range append(alice.media(), twin.media()...) {
		all = append(all, p.Packet)
	}
	equal(w, "SSRCs", len(nonces(t, all)), 5)
	equalAll(w, "bob's faults", bob.faults())
}

func TestWithoutRandomNumbersAProtectedCallSendsNoMedia(t *testing.T) {
	if _, media := talker(t, call.Config{Secrets: iotest.ErrReader(io.ErrUnexpectedEOF)}); len(media) > 0 {
		t.Errorf("%d packets left", len(media))
	}
}

func TestOurOwnProtectedPacketsComeBackInSilence(t *testing.T) {
	alice, media := talker(t, call.Config{})
	equal(alice.w, "there is media", len(media) > 0, true)
	for _, p := range media {
		if out := alice.Receive(alice.now, p); len(out.Events)+len(out.Voice) > 0 {
			t.Fatalf("%+v", out)
		}
	}
}

func TestOneGroupsKeyDoesNotOpenAnothersPorts(t *testing.T) {
	w := newWorld(t)
	other := profile.Builtin("").Groups[0]
	other.Name, other.ID, other.Address, other.Key = "other", id("other"), other.Address.Next(), groupKey(2)
	alice := w.add("alice", gmk(1))
	bob := w.add("bob", gmk(1), func(p *profile.Profile) { p.Groups = append(p.Groups, other) })
	alice.talk()
	p := alice.media()[0]
	w.injectBytes(netip.AddrPortFrom(other.Address, p.To.Port()), p.Data)
	equalAll(w, "bob's faults", bob.faults(), call.FaultOtherKey)
}

func TestAnEchoIsProtectedAnew(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.add("alice", gmk(1)), w.add("bob", gmk(1), func(p *profile.Profile) { p.Voice.Echo = true })
	heard := w.countVoice()
	alice.do("play test")
	w.Run(10 * time.Second)
	equal(w, "alice hears her echo", heard[alice.Node] > 10, true)
	equalAll(w, "faults", append(alice.faults(), bob.faults()...))
}

// BenchmarkVoice times one packet, from the talker's timer to the listener's output.
func BenchmarkVoice(b *testing.B) {
	for name, key := range map[string]*profile.GroupKey{"clear": nil, "protected": groupKey(1)} {
		b.Run(name, func(b *testing.B) {
			a := air.New(1, time.Unix(epoch, 0))
			var nodes []*air.Node
			for i, user := range []string{"alice", "bob"} {
				p := profile.Builtin(id(user))
				p.Groups[0].Key = key
				n, _ := a.Add(call.Config{Profile: p, Address: netip.AddrFrom4([4]byte{127, 0, 0, byte(2 + i)})})
				nodes = append(nodes, n)
			}
			press, _ := call.ParseCommand("press")
			release, _ := call.ParseCommand("release")
			packets := 0
			a.OnVoice = func(*air.Node, call.Voice) { packets++ }
			for b.Loop() {
				a.Do(nodes[0], press)
				a.Run(10 * time.Second)
				a.Do(nodes[0], release)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(packets), "ns/packet")
		})
	}
}
