package timing

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"talkaround/wire/floor"
	"talkaround/wire/wiretest"
)

// programsVariable names the folder into which the benchmark built the programs.
const programsVariable = "TALKAROUND_TIMING_PROGRAMS"

const (
	t201        = 40 * time.Millisecond
	nobodyTalks = "Nobody is talking"
)

// BenchmarkTiming prints the table of docs/develop/performance.md. Each part takes a
// fixed number of samples, whatever b.N is.
func BenchmarkTiming(b *testing.B) {
	programs := b.TempDir()
	build := exec.CommandContext(b.Context(), "go", "build", "-o", programs, "talkaround", "./testdata/bare")
	if out, err := build.CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	before, table := load(b), []string{tableHead}
	for _, p := range parts {
		b.Run(p.name, func(b *testing.B) {
			table = append(table, measure(b, programs, p.name)...)
			b.ReportMetric(0, "ns/op")
		})
	}
	fmt.Printf("\n%s\n\nLoad average: %s before, %s after.\n", strings.Join(table, "\n"), before, load(b))
}

// measure runs one part as a test, since only a test can have a namespace.
func measure(b *testing.B, programs, part string) (rows []string) {
	b.Helper()
	cmd := exec.CommandContext(b.Context(), os.Args[0], "-test.v", "-test.run=^TestMeasure$/^"+part+"$")
	cmd.Env = append(os.Environ(), programsVariable+"="+programs)
	out, err := cmd.CombinedOutput()
	if err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	for line := range strings.Lines(string(out)) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "| ") {
			rows = append(rows, line)
		}
	}
	if len(rows) == 0 {
		b.Skipf("%s", out)
	}
	return rows
}

var parts = []struct {
	name string
	run  func(*testing.T, rig)
}{{"PTT", pttAndTimer}, {"Keyed", keyedPTT}, {"Reply", reply}, {"Screen", screen}, {"Start", start}, {"Idle", idle}}

func TestMeasure(t *testing.T) {
	programs := os.Getenv(programsVariable)
	if programs == "" {
		t.Skip("BenchmarkTiming runs this")
	}
	for _, p := range parts {
		t.Run(p.name, func(t *testing.T) {
			if !wiretest.Namespace(t) {
				return
			}
			r := rig{programs: programs, home: t.TempDir()}
			r.startSound(t, wiretest.Need(t, "pulseaudio"))
			p.run(t, r)
		})
	}
}

// pause sleeps up to spread longer than least, so that samples keep step with
// neither the screen's frames nor the voice packets.
func pause(least, spread time.Duration) { time.Sleep(least + rand.N(spread)) }

// pttAndTimer times the three Floor Requests and the Floor Taken of each press.
// The bare timer runs while the handset waits out its guard against a held key.
func pttAndTimer(t *testing.T, r rig) {
	handset, bare := r.inCall(t)
	floorAir, bareAir := tune(t, floorPort), tune(t, barePort)
	request, tick := is(floor.Request), startsWith("tick")
	var taken, late pair
	follow := func(a *air, pressed time.Time, taken, late *samples, frames ...func([]byte) bool) {
		first := a.await(frames[0])
		var last time.Time
		for i, frame := range frames[1:] {
			last = a.await(frame)
			late.add(last.Sub(first) - time.Duration(i+1)*t201)
		}
		taken.add(last.Sub(pressed))
	}
	for range 300 {
		follow(floorAir, handset.press(" "), &taken.ours, &late.ours, request, request, request, is(floor.Taken))
		handset.press(" ")
		floorAir.await(is(floor.Release))
		follow(bareAir, bare.press("\r"), &taken.bare, &late.bare, tick, tick, tick, tick)
	}
	withinOne := func(p pair, figure string) {
		p.row(figure, "p99 within 1 ms of bare", p.ours.percentile(99) <= p.bare.percentile(99)+1)
	}
	if r.keyed {
		withinOne(taken, "PTT to Floor Taken, encrypted")
		return
	}
	withinOne(taken, "PTT to Floor Taken")
	withinOne(late, "Lateness of T201")
}

func keyedPTT(t *testing.T, r rig) {
	r.keyed = true
	pttAndTimer(t, r)
}

// reply times the Floor Deny with which a talker answers a Floor Request.
func reply(t *testing.T, r rig) {
	handset, _ := r.inCall(t)
	floorAir, bareAir := tune(t, floorPort), tune(t, barePort)
	handset.delay(func() time.Time { return handset.press(" ") }, "YOU ARE TALKING")
	request := fromBob(t, floor.Request)
	var p pair
	for range 400 { // which ends within the talk limit
		pause(15*time.Millisecond, 20*time.Millisecond)
		sent := floorAir.send(request)
		p.ours.add(floorAir.await(is(floor.Deny)).Sub(sent))
		pause(15*time.Millisecond, 20*time.Millisecond)
		sent = bareAir.send(append([]byte("?"), request[1:]...))
		p.bare.add(bareAir.await(startsWith("!")).Sub(sent))
	}
	p.row("Frame in to reply out", "median at most 1.5 times bare", p.ours.percentile(50) <= 1.5*p.bare.percentile(50))
}

// screen times how soon another member's Floor Taken and Floor Release show.
func screen(t *testing.T, r rig) {
	handset, bare := r.inCall(t)
	floorAir, bareAir := tune(t, floorPort), tune(t, barePort)
	var p pair
	for i := range 200 {
		frame, text := fromBob(t, floor.Taken), "bob is talking"
		if i%2 == 1 {
			frame, text = fromBob(t, floor.Release), nobodyTalks
		}
		p.bare.add(bare.delay(func() time.Time { return bareAir.send([]byte(">" + text)) }, text))
		pause(0, 50*time.Millisecond)
		p.ours.add(handset.delay(func() time.Time { return floorAir.send(frame) }, text))
		pause(0, 10*time.Millisecond)
	}
	p.row("Frame in to screen", "p99 under 50 ms", p.ours.percentile(99) < 50)
}

func start(t *testing.T, r rig) {
	for _, answers := range []bool{true, false} {
		var p pair
		for range 50 {
			term, took := r.handset(t, answers)
			term.stop()
			p.ours.add(took)
			term, took = r.bare(t, answers)
			term.stop()
			p.bare.add(took)
		}
		figure := "Start to first screen"
		if !answers {
			figure += ", no query answered"
		}
		p.row(figure, "worst under 100 ms", p.ours.percentile(100) < 100)
	}
}

// idle follows a talk burst, so that the codec and the sound devices have been used.
func idle(t *testing.T, r rig) {
	const settle, span = 3 * time.Second, 15 * time.Second
	handset, bare := r.inCall(t)
	handset.delay(func() time.Time { return handset.press(" ") }, "YOU ARE TALKING")
	time.Sleep(time.Second)
	handset.delay(func() time.Time { return handset.press(" ") }, nobodyTalks)
	time.Sleep(settle)
	oursBefore, bareBefore := handset.processorTime(), bare.processorTime()
	time.Sleep(span)
	percent := func(term *terminal, before time.Duration) float64 {
		return 100 * float64(term.processorTime()-before) / float64(span)
	}
	ours, theirs := percent(handset, oursBefore), percent(bare, bareBefore)
	row(fmt.Sprintf("Idle in a call for %v: share of a core", span),
		fmt.Sprintf("%.2f%%", ours), fmt.Sprintf("%.2f%%", theirs), "under 1%", ours < 1)
	ours, theirs = handset.residentMiB(), bare.residentMiB()
	row("Idle in a call: resident memory", fmt.Sprintf("%.1f MiB", ours), fmt.Sprintf("%.1f MiB", theirs), "under 30 MiB", ours < 30)
}
