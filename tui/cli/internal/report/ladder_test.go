package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/scripts"
	"talkaround/tui/internal/lesson/player"
	"talkaround/tui/internal/watch"
)

// talk has bursts that end in every way, off-network and through a server.
const talk = `version 1
server lab
handset alice bob
outsider zed
alice: press
wait 1s
bob: press
wait 1s
alice: release
wait 50ms
alice: press
wait 200ms
bob: release
wait 1s
all: leave
send hex 80 63 00 01 00 00 00 00 00 00 00 07 00 from zed as rtp
wait 450ms
send hex 80 63 00 02 00 00 00 00 00 00 00 07 00 from zed as rtp
wait 500ms
send hex 80 63 00 03 00 00 00 00 00 00 00 07 00 from zed as rtp
wait 20ms
send hex 80 63 00 04 00 00 00 00 00 00 00 08 00 from zed as rtp
all: online
wait 1s
bob: press
wait 1s
bob: release
wait 20ms
bob: press
wait 1s
bob: release
wait 20s
`

func TestAllLaddersFoldAlike(t *testing.T) {
	s, err := scripts.Parse("talk", []byte(talk))
	if err != nil {
		t.Fatal(err)
	}
	lesson, err := player.New(s, time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	for !lesson.Play.Done() {
		lesson.Forward()
	}
	page, monitor, keepAlives := blank(), watch.New(profile.Builtin(""), ""), 0
	for _, e := range lesson.Play.Entries() {
		if e.Kind == scripts.Sent {
			f := trace.Frame{Number: page.Frames + 1, At: e.At, Time: time.Unix(1e9, 0).Add(e.At), Frame: *e.Frame}
			page.AddFrame(&f)
			monitor.Add(f)
		}
	}

	ladders := map[string][]string{}
	add := func(ladder string, at time.Duration, name string) {
		ladders[ladder] = append(ladders[ladder], fmt.Sprint(at, " ", name))
	}
	bursts := map[string]int{}
	for _, r := range lesson.Play.Rungs(-1) {
		if r.Kind != scripts.Sent {
			continue
		}
		if add("transcript", r.At, r.Frame.Name); r.Frame.Protocol == call.RTP {
			bursts[lesson.Names[r.Role]]++
		}
	}
	for _, r := range page.drawLadder().Rungs {
		add("report", r.At, r.Name)
	}
	for _, r := range monitor.Snapshot().Rows {
		if r.KeepAlive {
			keepAlives++
		} else {
			add("monitor", r.At, r.Name)
		}
	}
	want := ladders["transcript"]
	for _, name := range []string{"report", "monitor"} {
		if got := ladders[name]; !slices.Equal(got, want) {
			t.Errorf("the %s has\n%s\nthe transcript\n%s", name, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
	}
	// A lesson also hides routine frames, and counts quick repeats in one row.
	for _, r := range lesson.Rows(math.MaxInt, false) {
		if r.Label == "RTP" {
			add("lesson", r.At, r.Label)
		}
	}
	if voice := slices.DeleteFunc(want, func(row string) bool { return !strings.HasSuffix(row, " RTP") }); !slices.Equal(ladders["lesson"], voice) {
		t.Errorf("the lesson has the bursts %q, the transcript %q", ladders["lesson"], voice)
	}
	if got := fmt.Sprint(bursts); got != "map[alice:2 bob:3 lab:2 zed:3]" || keepAlives == 0 {
		t.Errorf("the bursts are %s, beside %d keep-alives", got, keepAlives)
	}
}
