package lesson

import (
	"slices"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/muesli/termenv"

	"talkaround/scripts"
	"talkaround/tui/internal/screentest"
	"talkaround/tui/internal/theme"
)

// trainer works a demo on an injected clock.
type trainer struct {
	*demo
	t   *testing.T
	now time.Time
}

// train opens the menu, a lesson by name, or a scenario's text after its version.
func train(t *testing.T, what string) *trainer {
	t.Helper()
	var s *scripts.Scenario
	var err error
	if strings.Contains(what, "\n") {
		s, err = scripts.Parse("mine", []byte("version 1\n"+what))
	} else if what != "" {
		s, err = scripts.Lessons.Load(what)
	}
	tr := &trainer{t: t, now: time.Unix(1e9, 0)}
	if err == nil {
		tr.demo, err = newDemo(theme.New(termenv.ANSI256), func() time.Time { return tr.now }, s)
	}
	if err != nil {
		t.Fatal(err)
	}
	return tr
}

func (tr *trainer) wait(d time.Duration) {
	for ; d > 0; d -= demoTick {
		tr.now = tr.now.Add(demoTick)
		tr.Update(tickMsg{})
	}
}

func (tr *trainer) press(names ...string) {
	for _, name := range names {
		tr.Update(screentest.Key(name))
		tr.wait(400 * time.Millisecond)
	}
}

func (tr *trainer) sees(wants ...string) {
	tr.t.Helper()
	screentest.Shows(tr.t, tr.View(), wants...)
}

func TestEveryLessonPlaysAndPasses(t *testing.T) {
	t.Parallel()
	if !slices.Equal(slices.Sorted(slices.Values(syllabus)), scripts.Lessons.Names()) {
		t.Fatalf("the menu has %v, the shelf %v", syllabus, scripts.Lessons.Names())
	}
	for i, name := range syllabus[:len(syllabus)-1] {
		tr := train(t, "")
		tr.press(openers[i], "+", "+", "+", "+")
		for n := 0; n < 200 && !tr.lesson.Play.Done(); n++ {
			tr.wait(time.Second)
		}
		if play := tr.lesson.Play; !play.Done() || play.Result().Failure != nil {
			t.Errorf("%s: done %v, failure %+v", name, play.Done(), play.Result().Failure)
		}
	}
}

func TestNarrationWaitsAtAnySpeed(t *testing.T) {
	t.Parallel()
	tr := train(t, "emergency")
	tr.press("+", "+", "+", "+")
	tr.wait(3 * time.Second)
	tr.sees("Alice starts an ordinary call", "16× · 0.0 s", "STANDBY")
	tr.wait(4 * time.Second)
	tr.sees("Bob is in trouble", "BASIC CALL")
	tr.press("R")
	tr.sees("Alice starts", "STANDBY")
	tr.press("m")
	tr.sees("> 2  emergency")
}

func TestSteppingBackGivesTheSameScreen(t *testing.T) {
	t.Parallel()
	for i := 0; i < len(syllabus)-1; i += screentest.Stride() {
		name := syllabus[i]
		tr := train(t, name)
		tr.wait(12230 * time.Millisecond)
		tr.press("p", "2", "u", "right", "u", " ", "esc")
		var screens []string
		for range 12 {
			screens = append(screens, tr.View())
			if tr.press("right"); tr.lesson.remark.text != "" {
				screens = screens[:len(screens)-1]
				break
			}
		}
		if len(screens) == 0 {
			t.Fatalf("%s has no step to take back", name)
		}
		for _, want := range slices.Backward(screens) {
			if tr.press("left"); tr.View() != want {
				t.Fatalf("%s: back gave\n%s\nnot\n%s", name, tr.View(), want)
			}
		}
	}
}

func TestActsAreReplayedUntilAnotherReplacesThem(t *testing.T) {
	t.Parallel()
	tr := train(t, "sandbox")
	tr.press("1", "c", "p")
	tr.press("left", "left", "left", "left")
	tr.sees("This is the start")
	tr.press("right")
	tr.sees("CALLING", "alice: call")
	tr.press("right")
	tr.sees("joined alice's call")
	tr.press("left", "left", "2", "c", "p")
	if tr.sees("joined bob's call"); strings.Contains(tr.View(), "alice's call") {
		t.Error("the act that was stepped back over happened all the same")
	}
}

func TestSkipGoesToATimerThatRunsOut(t *testing.T) {
	t.Parallel()
	tr := train(t, "sandbox")
	tr.press("1", "!", "Y", "t")
	tr.sees("No timer that matters", " 0.8 s") // each repeat puts TFE1 off
	tr.press("e", "Y", "t")
	tr.sees("to the end of TFG13", "BASIC CALL")
	tr.press("u", "t")
	tr.sees("to the end of TFE1", "CUT OFF")
}

func TestTakeOverWithTheUsualKeys(t *testing.T) {
	t.Parallel()
	tr := train(t, "sandbox")
	tr.press("e")
	tr.sees("First take a handset")
	tr.press("2", " ")
	tr.sees("TALKING", "hears bob")
	tr.press(" ", "i")
	tr.sees("Raise IMMINENT PERIL on fire-north? Press Y")
	tr.press("Y", "1", "x", "Y")
	tr.sees("REFUSED", "raised by bob")
	tr.press("4", ":", "cancel peril", "enter")
	tr.sees("BACK TO BASIC")
	tr.press("d", "car", "enter", "3", "a")
	tr.sees("PRIVATE CALL", "with dave")
	tr.press("e Y")
	tr.sees("Text ignored")
}

func TestATrainersOwnFile(t *testing.T) {
	t.Parallel()
	tr := train(t, "handset solo\noutsider zed\nsay "+strings.Repeat("word ", 70)+"last\nexpect solo is S3\nsend hex ff from zed\nsay After\n")
	tr.sees("word…", "1 solo", "zed")
	tr.press("right")
	tr.sees("last")
	tr.press("right")
	tr.sees("Not as the lesson expects", "FAILED")
	tr.press("right")
	tr.sees("After")
	tr.press("m")
	tr.sees("mine")

	tr = train(t, "handset u1..u500\nu500: call\nwait 1s\n")
	tr.press("right", "1", "[")
	tr.sees("500 u500", "handsets 497-500 of 500", "BASIC CALL", "GROUP CALL ACCEPT")
}

func TestEightyColumnsKeepARefusalsReasonAndTheStatesApart(t *testing.T) {
	t.Parallel()
	for handsets, states := range map[string]string{"alice bob carol": "S3 in the call · T1", "alice bob carol dave": "S3 · T1 emergency"} {
		tr := train(t, "handset "+handsets+"\nalice: call emergency\nwait 1s\nbob: cancel emergency\n")
		tr.wait(5 * time.Second)
		tr.sees(states, "no right to", "alice's emergency", "user.allow.cancel_emergency", "false")
	}
}

func TestDemoFitsEverySize(t *testing.T) {
	t.Parallel()
	for _, what := range []string{"", "alert", "handset u1..u8\nu1: call emergency\n", "outsider zed\nhandset solo\n"} {
		tr := train(t, what)
		for _, key := range []string{"right", "t", "]", "u", "d", "esc", ":", "esc", "up", "?"} {
			tr.press(key)
			for _, width := range []int{1, 2, 7, 19, 40, 79, 80, 140, 300} {
				for _, height := range []int{1, 2, 9, 14, 24, 45} {
					tr.Update(tea.WindowSizeMsg{Width: width, Height: height})
					screentest.Fits(t, tr.View(), width, height)
				}
			}
		}
	}
}

func TestTheRejoinLessonShowsTheServer(t *testing.T) {
	t.Parallel()
	tr := train(t, "rejoin")
	tr.sees("SERVER", "reaches alice", "off-network")
	tr.press("1", "O", "v")
	tr.sees("misses alice", "reaches bob, carol")
	tr.press("R")
	for range 200 {
		if !tr.lesson.Play.Done() {
			tr.press("right")
		}
	}
	tr.press("left")
	tr.sees("EMERGENCY", "on-network", "hears bob (chief)", "alice (engine5) joined the call")
}
