package check_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/scripts"
	"talkaround/wire"
)

// seen is a frame at the time that a capture gives it.
type seen struct {
	at time.Time
	*call.Frame
}

// sent plays a scenario, and gives every frame that went on the air.
func sent(t *testing.T, s *scripts.Scenario, seed uint64) []seen {
	t.Helper()
	play, err := s.Start(seed)
	if err != nil {
		t.Fatal(err)
	}
	play.Finish(t.Context())
	var frames []seen
	for _, e := range play.Entries() {
		if e.Kind == scripts.Sent {
			frames = append(frames, seen{play.Wall().Add(e.At - play.Now()), e.Frame})
		}
	}
	return frames
}

func parse(t *testing.T, text string) *scripts.Scenario {
	t.Helper()
	s, err := scripts.Parse("t", []byte("version 1\n"+strings.ReplaceAll(text, ";", "\n")))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// play takes lines separated by semicolons. Zed and yan send hand-made frames.
func play(t *testing.T, lines string) []seen {
	t.Helper()
	return sent(t, parse(t, "handset alice bob; outsider zed yan;"+lines), 1)
}

// without leaves out the frames that lose picks by their number.
func without(frames []seen, lose func(n int) bool) []seen {
	n := 0
	return slices.DeleteFunc(slices.Clone(frames), func(seen) bool { n++; return lose(n) })
}

// merged is two captures as one, the second by a clock that is ahead.
func merged(a, b []seen, ahead time.Duration) []seen {
	all := slices.Clone(a)
	for _, f := range b {
		all = append(all, seen{f.at.Add(ahead), f.Frame})
	}
	slices.SortStableFunc(all, func(a, b seen) int { return a.at.Compare(b.at) })
	return all
}

type judged struct {
	*check.Checker
	findings []check.Finding
}

func newJudged(p *profile.Profile, strict bool) *judged {
	j := &judged{Checker: check.New(p, true)}
	j.ForVerdict(func() bool { return strict })
	return j
}

// judge checks frames as a capture's reader would give them, without the time that a file takes.
func judge(frames []seen, strict bool) *judged {
	return newJudged(profile.Builtin(""), strict).of(frames)
}

func (j *judged) of(frames []seen) *judged {
	sorter := trace.NewSorter(wire.Port)
	for i, f := range frames {
		if sorted, ok := sorter.Sort(f.Packet); ok {
			frame := trace.Frame{Number: i + 1, Time: f.at, At: f.at.Sub(frames[0].at), Frame: sorted}
			j.findings = append(j.findings, j.Add(frame.Evidence())...)
		}
	}
	j.findings = append(j.findings, j.Finish()...)
	return j
}

// judgeFile writes frames to a capture, and checks that as `talkaround check` does.
func judgeFile(t *testing.T, frames []seen, strict bool) *judged {
	t.Helper()
	path := filepath.Join(t.TempDir(), "c.pcapng")
	defer os.Remove(path)
	w, err := trace.Create(path, func(err error) { t.Error(err) })
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range frames {
		w.RecordWait(t.Context(), f.at, *f.Frame)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	r, err := trace.Open(path, wire.Port)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	j := newJudged(profile.Builtin(""), strict)
	for {
		f, err := r.Next()
		if errors.Is(err, io.EOF) {
			j.findings = append(j.findings, j.Finish()...)
			return j
		} else if err != nil {
			t.Fatal(err)
		}
		j.findings = append(j.findings, j.Add(f.Evidence())...)
	}
}
