package call_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/rtp"
)

// duo is alice and bob in a private call, stepped by hand, as simulated air has fixed addresses.
type duo struct {
	w        *world
	now      call.Instant
	handsets [2]*call.Handset
	events   [2][]call.Event
	heard    [2][]call.Voice
	// alter may change a packet, or lose it by returning false.
	alter func(*call.Packet) bool
}

var newAddress = netip.MustParseAddr("127.0.0.77")

func newDuo(t *testing.T, ring *keys.Ring, command string) *duo {
	d := &duo{w: newWorld(t), now: call.Instant{Wall: time.Unix(epoch, 0)}}
	for i, name := range []string{"alice", "bob"} {
		p := profile.Builtin(id(name))
		contacts("alice", "bob")(p)
		var err error
		if d.handsets[i], err = call.New(call.Config{Profile: p, Keys: ring, Address: p.Contacts[i].Address, Seed: uint64(i)}); err != nil {
			t.Fatal(err)
		}
	}
	d.do(0, command)
	return d
}

func (d *duo) carry(from int, out call.Output) {
	d.events[from], d.heard[from] = append(d.events[from], out.Events...), append(d.heard[from], out.Voice...)
	for _, p := range append([]call.Packet{}, out.Packets...) {
		peer := d.handsets[1-from]
		if to := p.To.Addr(); (to.IsMulticast() || to == peer.Status(d.now).Address) && (d.alter == nil || d.alter(&p)) {
			d.carry(1-from, peer.Receive(d.now, p))
		}
	}
	if work, ok := d.handsets[from].Work(); ok {
		work.Run()
		d.carry(from, d.handsets[from].Worked(d.now, work))
	}
}

func (d *duo) run(span time.Duration) {
	for range span / (10 * ms) {
		d.now = call.Instant{Mono: d.now.Mono + 10*ms, Wall: d.now.Wall.Add(10 * ms)}
		for i, h := range d.handsets {
			d.carry(i, h.Advance(d.now))
		}
	}
}

func (d *duo) do(who int, line string) {
	c, _ := call.ParseCommand(line)
	d.carry(who, d.handsets[who].Do(d.now, c))
	d.run(sec)
}

// speaks gives the mode in which one is heard by the other, or -1.
func (d *duo) speaks(who int) int {
	d.heard[1-who] = nil
	d.do(who, "press")
	d.do(who, "release")
	if heard := d.heard[1-who]; len(heard) > 40 {
		return int(heard[0].Frames[0].Type())
	}
	return -1
}

func TestAPrivateCallFollowsANewAddress(t *testing.T) {
	for _, ring := range []*keys.Ring{nil, labRing()} {
		for mover := range 2 {
			d := newDuo(t, ring, "private bob auto")
			d.alter = func(*call.Packet) bool { return ring == nil } // with keys, the new link needs a moment
			d.carry(mover, d.handsets[mover].SetAddress(d.now, newAddress))
			d.run(sec)
			d.alter = nil
			d.run(10 * sec)
			equalAll(d.w, "modes heard", []int{d.speaks(0), d.speaks(1)}, 2, 2)
			d.do(1-mover, "upgrade emergency")
			d.do(1-mover, "cancel emergency")
			equalAll(d.w, "modes heard after an emergency", []int{d.speaks(0), d.speaks(1)}, 2, 2)
			d.do(1-mover, "leave")
			d.run(sec)
			for i, h := range d.handsets {
				equal(d.w, "calls left", len(h.Status(d.now).PrivateCalls), 0)
				for _, e := range d.events[i] {
					equal(d.w, e.Text, e.Finding != nil && (ring == nil || e.Finding.Severity == check.Error), false)
				}
			}
		}
	}
}

func TestAMoveThatIsNotConfirmedEndsTheCallAloud(t *testing.T) {
	d := newDuo(t, nil, "private bob auto")
	d.alter = func(p *call.Packet) bool { return nameOf(*p) != "PRIVATE CALL ACCEPT" }
	d.carry(0, d.handsets[0].SetAddress(d.now, newAddress))
	d.run(5100 * ms)
	var said []string
	for _, e := range d.events[0] {
		if e.Cue == call.CueDeny {
			said = append(said, e.Text)
		}
	}
	equalAll(d.w, "warnings", said, "bob did not confirm our new address, so the call has no voice: call again")
	equal(d.w, "bob's state", d.handsets[1].Status(d.now).PrivateCalls[0].CallState, call.P1)
}

func TestACopyOfAnAcceptFromElsewhereMovesNothing(t *testing.T) {
	d := newDuo(t, nil, "private bob auto")
	i := slices.IndexFunc(d.events[1], func(e call.Event) bool { return e.Kind == call.EventSent && e.Frame.Name == accept.String() })
	equal(d.w, "bob accepted", i >= 0, true)
	f := d.events[1][i].Frame
	p, m := f.Packet, *f.Decoded().MONP
	m.SDP = strings.ReplaceAll(m.SDP, p.From.Addr().String(), newAddress.String())
	p.From, p.Data = netip.AddrPortFrom(newAddress, wire.Port), d.w.encode(&m)
	d.carry(0, d.handsets[0].Receive(d.now, p))
	equal(d.w, "mode heard", d.speaks(0), 2)
}

func TestCodecModeRequests(t *testing.T) {
	for command, want := range map[string][]int{"private bob auto": {0, 0, 8, 2}, "call": {2, 2, 2, 2}} {
		d := newDuo(t, nil, command)
		for i, request := range []byte{0, 11, 8, 15} { // 11 is no mode, and 15 takes the request back
			d.alter = func(p *call.Packet) bool {
				if v, err := rtp.Decode(p.Data); err == nil && isVoice(*p) {
					v.Payload = append([]byte{request<<4 | v.Payload[0]&0x0f}, v.Payload[1:]...)
					p.Data = d.w.encode(&v)
				}
				return true
			}
			d.speaks(1)
			d.alter = nil
			equal(d.w, command, d.speaks(0), want[i])
		}
	}
}

func TestAnUpgradeRightAfterAMoveThatWasNotHeard(t *testing.T) {
	d := newDuo(t, nil, "private bob auto")
	d.alter = func(*call.Packet) bool { return false }
	d.carry(0, d.handsets[0].SetAddress(d.now, newAddress))
	d.alter = nil
	d.do(0, "upgrade emergency")
	for _, h := range d.handsets {
		equal(d.w, "type", h.Status(d.now).PrivateCalls[0].TypeState, call.Q2)
	}
	equal(d.w, "mode heard", d.speaks(1), 2)
}

func TestAMoveWhileTheCallRingsStopsTheRinging(t *testing.T) {
	d := newDuo(t, nil, "private bob")
	d.carry(0, d.handsets[0].SetAddress(d.now, newAddress))
	equal(d.w, "ringing", d.handsets[1].Status(d.now).PrivateCalls[0].Ringing, false)
}
