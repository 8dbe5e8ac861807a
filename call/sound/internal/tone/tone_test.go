package tone

import (
	"testing"

	"talkaround/call"
	"talkaround/call/sound/internal/pcm"
)

func TestEveryCueSoundsOnceAndEnds(t *testing.T) {
	for _, cue := range []call.Cue{
		call.CueTalk, call.CueDeny, call.CueEmergency, call.CueIncoming, call.CueAttention, call.CueGood, call.CuePoor, call.CueSilent,
	} {
		var p Player
		p.Add(cue)
		p.Add(cue)
		heard := make([]int16, pcm.Rate/2)
		if cue == call.CueSilent { // the one long tune
			heard = make([]int16, pcm.Rate*3/4)
		}
		if permit := p.Mix(heard, false); permit != (cue == call.CueTalk) || p.Busy() || pcm.Level(heard) < 0.5 {
			t.Errorf("%s: permit %v, busy %v, level %.2f", cue, permit, p.Busy(), pcm.Level(heard))
		}
	}
}

func TestPermitIsHeldAndNotched(t *testing.T) {
	var p Player
	var notch Notch
	p.Add(call.CueTalk)
	for i := range 50 {
		var frame pcm.Frame
		p.Mix(frame[:], true)
		before := pcm.Level(frame[:])
		if notch.Filter(&frame); i > 1 && (before < 0.7 || pcm.Level(frame[:]) > 0) {
			t.Fatalf("frame %d: level %.2f, filtered %.2f", i, before, pcm.Level(frame[:]))
		}
	}
	if p.Mix(make([]int16, fade), false); p.Busy() {
		t.Error("the tone goes on when let go")
	}
}
