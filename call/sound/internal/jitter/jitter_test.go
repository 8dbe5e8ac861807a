package jitter

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/wire/amr"
)

// arrival is a frame by its number in the burst, and when it comes.
type arrival struct {
	number, ms int
	noise      bool
}

func at(ms int) time.Time { return time.Unix(0, 0).Add(time.Duration(ms) * time.Millisecond) }

// push labels the frame with a letter. Timestamps wrap at the third frame.
func push(b *Buffer, a arrival) {
	frame := slices.Clone(amr.Silence(0))
	if a.noise {
		frame = amr.Frame{amr.SID<<3 | 4, 0, 0, 0, 0, 0}
	}
	frame[1] = 'a' + byte(a.number%26)
	b.Push(at(a.ms), math.MaxUint32-500+uint32(a.number)*320, []amr.Frame{frame})
}

// play pops every 20 ms, and writes _ for nothing, ? for lost and . for no data.
func play(b *Buffer, quiet bool, arrivals []arrival) string {
	var heard strings.Builder
	for ms := 0; !b.Ended() || !b.Idle(); ms += 20 {
		for ; len(arrivals) > 0 && arrivals[0].ms <= ms; arrivals = arrivals[1:] {
			push(b, arrivals[0])
		}
		if len(arrivals) == 0 {
			b.End()
		}
		frame := b.Pop(at(ms))
		for frame != nil && b.Shed(quiet) {
			frame = b.Pop(at(ms))
		}
		switch {
		case frame == nil:
			heard.WriteByte('_')
		case frame.Type() == amr.Lost:
			heard.WriteByte('?')
		case frame.Type() == amr.NoData:
			heard.WriteByte('.')
		default:
			heard.WriteByte(frame[1])
		}
	}
	return heard.String()
}

func TestPlayout(t *testing.T) {
	f := func(number, ms int) arrival { return arrival{number: number, ms: ms} }
	for _, c := range []struct {
		name, want string
		grows      bool
		arrivals   []arrival
	}{
		{"steady", "_abcd", false, []arrival{f(0, 0), f(1, 20), f(2, 40), f(3, 60)}},
		{"one frame", "a", false, []arrival{f(0, 0)}},
		{"swapped", "_abcd", false, []arrival{f(1, 0), f(0, 1), f(3, 50), f(2, 55)}},
		{"twice", "_abc", false, []arrival{f(0, 0), f(0, 1), f(1, 20), f(0, 30), f(2, 40)}},
		{"loss adds no delay", "_a???ef", false, []arrival{f(0, 0), f(4, 80), f(5, 100)}},
		{"too late", "_a?cd", false, []arrival{f(0, 0), f(2, 40), f(1, 50), f(3, 60)}},
		{"held up", "_a??bcd", true, []arrival{f(0, 0), f(1, 80), f(2, 80), f(3, 80)}},
		{"comfort noise", "_ab...f", false, []arrival{f(0, 0), {1, 20, true}, f(5, 100)}},
		{"stray", "_abc", false, []arrival{f(0, 0), f(1, 20), f(9000, 30), f(2, 40)}},
		{"clock jump", "_ab??_de", false, []arrival{f(0, 0), f(1, 20), f(2603, 100), f(2604, 120)}},
	} {
		b := New(0)
		if got := play(b, false, c.arrivals); got != c.want || (b.Delay() > minDelay) != c.grows {
			t.Errorf("%s: heard %q with delay %v; want %q, grown %v", c.name, got, b.Delay(), c.want, c.grows)
		}
	}
}

func TestAdaptsToJitter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var arrivals []arrival
	for n := range 1000 {
		arrivals = append(arrivals, arrival{number: n, ms: 20*n + random.IntN(80)*min(n, 1)})
	}
	slices.SortStableFunc(arrivals, func(a, b arrival) int { return a.ms - b.ms })
	heard := play(New(0), false, arrivals)
	if concealed := strings.Count(heard, "?"); concealed > 20 || len(heard) > 1010 {
		t.Errorf("with 80 ms of jitter, 1000 frames took %d and %d were concealed", len(heard), concealed)
	}
}

func TestWinsBackDelayOnlyInSilence(t *testing.T) {
	var arrivals []arrival
	for n := range 600 {
		arrivals = append(arrivals, arrival{number: n, ms: max(20*n, 140*min(n, 1))})
	}
	if late := len(play(New(0), true, arrivals)) - 600; late > 1 {
		t.Errorf("silence ends %d frames late", late)
	}
	if heard := play(New(0), false, arrivals); len(strings.Trim(heard, "_")) != 600+strings.Count(heard, "?") {
		t.Errorf("speech was skipped: %s", heard)
	}
}

func TestBoundedAndIdleWithoutEnd(t *testing.T) {
	b := New(0)
	for n := range 10 * reach {
		push(b, arrival{number: n})
	}
	pops := 0
	for ; !b.Idle() && pops < 10*reach; pops++ {
		b.Pop(at(20 + 20*pops))
	}
	if pops != 2*reach {
		t.Errorf("idle after %d frames, want %d held and %[2]d concealed", pops, reach)
	}
}
