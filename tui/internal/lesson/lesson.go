// Package lesson is the trainer's screen: a menu, and a scenario on show.
package lesson

import (
	"fmt"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/profile"
	"talkaround/scripts"
	"talkaround/tui/internal/handset"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/lesson/player"
	"talkaround/tui/internal/theme"
)

const (
	minSpeed, maxSpeed = 0.25, 16
	remarkTime         = 4 * time.Second
)

// remark is a line above the footer, until its time or the next key.
type remark struct {
	text  string
	until time.Time
}

// lesson is a scenario on show, with the trainer's controls.
type lesson struct {
	*player.Player
	theme    *theme.Theme
	clock    func() time.Time
	scenario *scripts.Scenario

	paused, detail bool
	speed          float64
	scroll         int // rows up from the ladder's end
	remark         remark

	hand *handset.Held // nil unless one is taken over
	held int           // index into Handsets; it outlasts hand, so the cards stay put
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
	if l.hand != nil {
		l.hand.Sync(l.Events(l.Handsets[l.held]))
	}
}

// handsetKey gives a key to the handset held, and reports whether it was its own.
func (l *lesson) handsetKey(msg tea.KeyMsg) bool {
	l.remark = remark{}
	if l.hand == nil {
		return false
	}
	l.syncHand()
	defer l.syncHand()
	k := lessonKeys.Find(msg)
	own := k == typeKey || k == nil && (radiokeys.Table.Find(msg) != nil || len(msg.Runes) > 1 || msg.Paste)
	if !own && !l.hand.Typing(msg) {
		return l.hand.Answer(msg)
	}
	l.hand.Key(msg)
	l.scroll = 0
	return true
}

func (l *lesson) key(k *keys.Key, msg tea.KeyMsg) {
	name := msg.String()
	if k != lookKey {
		l.scroll = 0
	}
	switch {
	case k == holdKey, name == " ":
		l.paused = !l.paused
	case k == beatKey:
		l.step(name == "right")
	case k == speedKey && name == "-":
		l.speed = max(l.speed/2, minSpeed)
	case k == speedKey:
		l.speed = min(l.speed*2, maxSpeed)
	case k == skipKey:
		l.skip()
	case k == takeKey:
		l.take(slices.Index(k.Keys(), name))
	case k == takeNextKey:
		l.takeNext(map[string]int{"[": -1, "]": 1}[name])
	case k == letGoKey:
		l.hand = nil
	case k == lookKey:
		l.paused, l.scroll = true, max(l.scroll+map[string]int{"up": 1, "down": -1}[name], 0)
	case k == detailKey:
		l.detail = !l.detail
	case k == cutKey && l.hand != nil:
		l.ToggleCut(l.Handsets[l.held])
	case k == coverKey && !l.hasServer():
		l.say("This lesson has no server")
	case k == coverKey && l.hand != nil:
		l.ToggleCoverage(l.Handsets[l.held])
	case k == cutKey, k == coverKey, k == typeKey, radiokeys.Table.Find(msg) != nil:
		l.say("First take a handset: press its number")
	}
	l.syncHand()
}

func (l *lesson) hasServer() bool {
	_, ok := l.scenario.Server()
	return ok
}

func (l *lesson) say(words string) {
	l.remark = remark{words, l.clock().Add(remarkTime)}
}

func (l *lesson) step(forward bool) {
	l.paused = true
	if l.hand != nil {
		l.hand.DropNotice()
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
	l.held, l.hand = i, handset.Hold(heldRadio{l, l.Handsets[i]}, l.theme)
}

func (l *lesson) takeNext(by int) {
	if l.hand == nil {
		by = 0
	}
	n := len(l.Handsets)
	l.take((l.held + by + n) % n)
}
