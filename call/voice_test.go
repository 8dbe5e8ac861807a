package call_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

// ear keeps the talk bursts that one handset has heard to their end.
type ear struct {
	bursts  [][]amr.Frame
	talkers []string
}

func (w *world) listenAt(r *radio) *ear {
	e, open := &ear{}, map[uint64][]amr.Frame{}
	w.OnVoice = func(n *air.Node, v call.Voice) {
		if n != r.Node {
			return
		}
		if open[v.Burst] = append(open[v.Burst], v.Frames...); v.End {
			e.bursts, e.talkers = append(e.bursts, open[v.Burst]), append(e.talkers, v.Talker)
		}
	}
	return e
}

func same(a, b []amr.Frame) bool {
	return slices.EqualFunc(a, b, func(x, y amr.Frame) bool { return bytes.Equal(x, y) })
}

// mixed has every mode, and a pause with no data after the ninth frame.
func mixed() []amr.Frame {
	var frames []amr.Frame
	for mode := range uint8(9) {
		frames = append(frames, amr.TestSignal(mode)[20])
	}
	return append(frames, amr.Empty(amr.NoData), amr.Empty(amr.NoData), frames[2], amr.Empty(amr.Lost), frames[3])
}

func (r *radio) play(frames []amr.Frame) {
	c, _ := call.ParseCommand("play clip.awb")
	r.w.Do(r.Node, c.WithClip(call.Clip{Name: "clip.awb", Frames: frames}))
}

func TestClipArrivesWholeInEveryCallAndFormat(t *testing.T) {
	for _, start := range []string{"status", "call", "private bob auto", "broadcast"} {
		for _, v := range []profile.Voice{{}, {OctetAlign: true}, {FramesPerPacket: 4}, {OctetAlign: true, FramesPerPacket: 12}} {
			w, a, b := pair(t, func(p *profile.Profile) { p.Voice = v })
			e := w.listenAt(b)
			a.then(start)
			a.play(mixed())
			w.Run(sec)
			a.said(call.EventNotice, "played clip.awb: 14 frames")
			equalAll(w, "talkers", e.talkers, id("alice"))
			heard := e.bursts[0]
			if start == "broadcast" { // PTT was down before the clip began
				heard = heard[len(heard)-14:]
			}
			equal(w, start+" frames", same(heard, mixed()), true)
			equal(w, "PTT", a.status().PTT, false)
			if start == "call" {
				equal(w, "packets", len(a.packets("RTP")), map[uint8]int{0: 14, 4: 5, 12: 3}[v.FramesPerPacket])
			}
		}
	}
}

func TestMarkerOpensEachTalkSpurt(t *testing.T) {
	w := newWorld(t)
	a := w.team("alice")[0]
	a.play(mixed())
	w.Run(sec)
	packets := a.packets("RTP")
	equal(w, "packets", len(packets), 14)
	for i, p := range packets {
		v, _ := rtp.Decode(p.Data)
		equal(w, "marker", v.Marker, i == 0 || i == 11)
	}
}

func TestModeSetBindsTheSender(t *testing.T) {
	w, a, b := pair(t, func(p *profile.Profile) { p.Voice.ModeSet = 1 << 5 })
	e := w.listenAt(b)
	for range 2 { // before the call's SDP is known, and after
		a.events = nil
		a.play(mixed())
		w.Run(sec)
		a.said(call.EventRefused, "mode-set")
		a.is(silent)
	}
	a.do("play test")
	w.Run(5 * sec)
	equal(w, "the test signal", len(e.bursts) == 1 && same(e.bursts[0], amr.TestSignal(5)), true)
}

func TestLongClipGoesOnAfterTheTalkLimit(t *testing.T) {
	w, a, b := pair(t, func(p *profile.Profile) { p.Voice.FramesPerPacket = 7 })
	e, clip := w.listenAt(b), slices.Repeat(mixed(), 150)
	a.play(clip)
	w.Run(50 * sec)
	equal(w, "two bursts of the whole clip", len(e.bursts) == 2 && same(slices.Concat(e.bursts...), clip), true)
}

func TestClipIsCutShort(t *testing.T) {
	for _, byRelease := range []bool{true, false} {
		w := newWorld(t)
		a, chief := w.add("alice"), w.add("chief", priority(9))
		a.then("play test", "play test")
		a.said(call.EventRefused, "still playing")
		equal(w, "playing", a.status().Playing, "the test signal")
		if byRelease {
			a.then("ptt")
		} else {
			chief.then("press", "release")
		}
		a.said(call.EventNotice, "cut short")
		w.Run(sec)
		a.is(silent)
	}
}

func TestMicrophoneIsWantedOnlyWithTheFloor(t *testing.T) {
	w := newWorld(t)
	h := newLone(w)
	at := func(d time.Duration) call.Instant { return call.Instant{Mono: d, Wall: time.Unix(epoch, 0).Add(d)} }
	do := func(d time.Duration, line string, wanted bool) {
		c, _ := call.ParseCommand(line)
		h.Do(at(d), c)
		open, _ := h.Microphone()
		equal(w, "microphone after "+line, open, wanted)
	}
	spoken := func(d time.Duration) int { return len(h.Speak(at(d), amr.TestSignal(2)[9]).Packets) }
	do(0, "press", false)
	equal(w, "packets while probing", spoken(ms), 0)
	do(150*ms, "status", true)
	equal(w, "packets", spoken(155*ms), 1)
	equal(w, "silence beside a late microphone", len(h.Advance(at(250*ms)).Packets), 0)
	equal(w, "silence for a dead one", len(h.Advance(at(290*ms)).Packets), 1)
	do(291*ms, "play test", false)
	do(292*ms, "release", false)
	equal(w, "packets after release", spoken(300*ms), 0)
}

func TestReceptionAndAWrongLayout(t *testing.T) {
	w, a, b := pair(t)
	a.then("press")
	w.drop(b, "RTP")
	w.Run(100 * ms)
	w.Blocks = nil
	w.Run(100 * ms)
	equal(w, "reception", *b.status().Reception, call.Reception{Packets: 23, Lost: 5})
	v, _ := rtp.Decode(a.lastPacket("RTP").Data)
	v.Payload = amr.Pack(nil, []amr.Frame{amr.Silence(2)}, true)
	w.injectBytes(netip.AddrPortFrom(groupAddress, 16384), w.encode(&v))
	b.said(call.EventDropped, "RTP")
}

func TestRTPWithoutSpeechHoldsNoFloorAndIsNoLoss(t *testing.T) {
	w, a, b := pair(t)
	a.then("press")
	w.Run(100 * ms)
	w.drop(b, "RTP", "Floor Release")
	v, _ := rtp.Decode(a.lastPacket("RTP").Data)
	a.then("release")
	w.Blocks = nil
	speech := v
	send := func(payloadType uint8, payload ...byte) {
		v.Sequence++
		v.PayloadType, v.Payload = payloadType, payload
		w.injectBytes(netip.AddrPortFrom(groupAddress, 16384), w.encode(&v))
	}
	send(101, 5, 10, 0, 160)
	send(speech.PayloadType, speech.Payload...)
	equal(w, "lost", b.status().Reception.Lost, 0)
	for range 4 {
		send(101, 5, 10, 0, 160)
		send(13, 64)
		send(speech.PayloadType)
		w.Run(1100 * ms)
	}
	b.is(call.State(silent))
	b.said(call.EventDropped, "RTP telephone event")
}

func TestTwoEchoesEachAnswerOnce(t *testing.T) {
	for _, loss := range []float64{0, 0.05} {
		w := newWorld(t)
		team := w.team("walker", "one", "two")
		e := w.listenAt(team[0])
		team[1].do("echo on")
		team[2].do("echo on")
		w.Blocks = func(_, _ *air.Node, p call.Packet) bool {
			return nameOf(p) == "RTP" && float64(p.Data[3]%100) < loss*100
		}
		for round := 1; round <= 2; round++ {
			team[0].do("play test")
			w.Run(8 * sec)
			equal(w, "echoes", len(e.bursts), 2*round)
		}
		w.Run(60 * sec)
		equal(w, "echoes", len(e.bursts), 4)
		equal(w, "the echo is the speech", same(e.bursts[0], amr.TestSignal(2)), loss == 0)
	}
}

func TestEchoStopsAnsweringAnEchoThatEncodesAnew(t *testing.T) {
	w := newWorld(t)
	team := w.team("other", "echo")
	team[1].do("echo on")
	for n := range 6 {
		team[0].play(amr.TestSignal(uint8(n))[10:20])
		w.Run(1500 * ms)
	}
	team[1].sentCount(floor.Taken, 5)
	team[1].said(call.EventNotice, "may be an echo too")
}
