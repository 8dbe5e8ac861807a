package tui

import (
	"fmt"
	"io"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/profile"
	"talkaround/scripts"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/lesson/player"
	"talkaround/tui/internal/theme"
)

const minSpeed, maxSpeed = 0.25, 16

// lesson is a scenario on show, with the trainer's controls.
type lesson struct {
	*player.Player
	theme    *theme.Theme
	clock    func() time.Time
	scenario *scripts.Scenario

	paused, detail bool
	speed          float64
	scroll         int // rows up from the ladder's end
	remark         notice

	// hand is the ordinary screen of the handset taken over, or nil. It works the
	// keys, the prompt and the picker; only its bottom lines are drawn.
	hand *model
	held int // index into Handsets; it outlasts hand, so the cards stay put
}

func newLesson(t *theme.Theme, clock func() time.Time, s *scripts.Scenario, after time.Time) (*lesson, error) {
	p, err := player.New(s, after)
	if err != nil {
		return nil, err
	}
	return &lesson{Player: p, theme: t, clock: clock, scenario: s, speed: 1}, nil
}

// heldRadio is a simulated handset as its screen sees it.
type heldRadio struct {
	*lesson
	role int
}

func (r heldRadio) Do(c call.Command)         { r.Player.Do(r.role, c) }
func (r heldRadio) Events() <-chan call.Event { return nil }
func (r heldRadio) Profile() *profile.Profile { return r.Play.Profile(r.role) }

// Snapshot gives the real time, because the guard times a person's fingers.
func (r heldRadio) Snapshot() live.Snapshot {
	status, _ := r.Play.Status(r.role)
	return live.Snapshot{Status: status, Now: r.clock()}
}

func (l *lesson) pass(elapsed time.Duration) {
	if !l.paused {
		l.Pass(elapsed, l.speed, l.hand != nil)
	}
	l.syncHand()
}

func (l *lesson) syncHand() {
	if l.hand == nil {
		return
	}
	l.hand.refresh()
	for _, e := range l.Events(l.Handsets[l.held]) {
		l.hand.announce(&e)
	}
}

// handsetKey gives a key to the handset held, and reports whether it was its own.
func (l *lesson) handsetKey(msg tea.KeyMsg) bool {
	h := l.hand
	l.remark = notice{}
	if h == nil {
		return false
	}
	h.refresh()
	k := keys.Lesson.Find(msg)
	if h.editing == nil && h.picker == nil {
		own := k == keys.Type || k == nil && (keys.Handset.Find(msg) != nil || len(msg.Runes) > 1 || msg.Paste)
		if !own && !h.guard.Text(h.now(), msg) {
			return h.guard.Question != nil && l.answer(msg)
		}
	}
	h.key(msg)
	l.scroll = 0
	l.syncHand()
	return true
}

func (l *lesson) answer(msg tea.KeyMsg) bool {
	defer l.syncHand()
	return l.hand.answer(msg)
}

func (l *lesson) key(k *keys.Key, msg tea.KeyMsg) {
	name := msg.String()
	if k != keys.Look {
		l.scroll = 0
	}
	switch {
	case k == keys.Hold, name == " ":
		l.paused = !l.paused
	case k == keys.Beat:
		l.step(name == "right")
	case k == keys.Speed && name == "-":
		l.speed = max(l.speed/2, minSpeed)
	case k == keys.Speed:
		l.speed = min(l.speed*2, maxSpeed)
	case k == keys.Skip:
		l.skip()
	case k == keys.Take:
		l.take(slices.Index(k.Keys(), name))
	case k == keys.TakeNext:
		l.takeNext(map[string]int{"[": -1, "]": 1}[name])
	case k == keys.LetGo:
		l.hand = nil
	case k == keys.Look:
		l.paused, l.scroll = true, max(l.scroll+map[string]int{"up": 1, "down": -1}[name], 0)
	case k == keys.Detail:
		l.detail = !l.detail
	case k == keys.Cut && l.hand != nil:
		l.ToggleCut(l.Handsets[l.held])
	case k == keys.Cover && !l.hasServer():
		l.say("This lesson has no server")
	case k == keys.Cover && l.hand != nil:
		l.ToggleCoverage(l.Handsets[l.held])
	case k == keys.Cut, k == keys.Cover, k == keys.Type, keys.Handset.Find(msg) != nil:
		l.say("First take a handset: press its number")
	}
	l.syncHand()
}

func (l *lesson) hasServer() bool {
	_, ok := l.scenario.Server()
	return ok
}

func (l *lesson) say(words string) {
	l.remark = notice{text: words, until: l.clock().Add(briefly)}
}

func (l *lesson) step(forward bool) {
	l.paused = true
	if l.hand != nil {
		l.hand.notice = notice{}
	}
	switch {
	case forward && !l.Forward():
		l.say("Nothing more happens by itself")
	case !forward && !l.Back():
		l.say("This is the start")
	}
}

func (l *lesson) skip() {
	from := l.Play.Now()
	switch timer, ok := l.Skip(); {
	case !ok:
		l.say("No timer that matters is going to run out")
	case timer != "":
		l.say(fmt.Sprintf("Skipped %.0f s to the end of %s: %s", (l.Play.Now() - from).Seconds(), timer, timer.Meaning()))
	}
}

func (l *lesson) take(i int) {
	if i >= len(l.Handsets) {
		l.say("There is no handset with that number")
		return
	}
	l.Events(-1) // what came before is not news
	l.held, l.hand = i, newModel(heldRadio{l, l.Handsets[i]}, l.theme, io.Discard)
	l.hand.voice.Simulated = true
}

func (l *lesson) takeNext(by int) {
	if l.hand == nil {
		by = 0
	}
	n := len(l.Handsets)
	l.take((l.held + by + n) % n)
}
