package call_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire/floor"
)

// The protocol's own times, with the default timers.
const (
	// flight is enough for any exchange of messages on clean air.
	flight = 10 * ms
	// toTake is C201 times T201.
	toTake = 120 * ms
	// toAccept is T233, and toPassOn the arbitrator's wait for the same turn.
	toAccept = 3 * sec
	toPassOn = 320*ms + toAccept
	// toMend is the time that docs/reference/standard-floor.md promises after loss.
	toMend = 5 * sec
)

// floorModel is the floor as its users expect it: who talks, and who waits.
type floorModel struct {
	w      *world
	radios []*radio
	// members are the users who are in the call, and ptt those whose PTT is down.
	members, ptt map[*radio]bool
	priority     map[*radio]uint8
	queueing     bool

	talker *radio
	queue  []*radio
	// offered has had the turn since the time granted, and has not pressed.
	// keeper passes the floor on if it does not.
	offered, keeper *radio
	granted         time.Duration
	// heard is when each listener last played a talker's voice.
	heard map[*air.Node]hearing
	// pressed is true from a user's press to its release, whatever the handset made of it.
	pressed map[*air.Node]bool
}

type hearing struct {
	talker string
	at     time.Duration
}

func newFloorModel(t *rapid.T) *floorModel {
	w := seededWorld(t, rapid.Uint64().Draw(t, "seed"))
	m := &floorModel{w: w, members: map[*radio]bool{}, ptt: map[*radio]bool{}, priority: map[*radio]uint8{}}
	kind := rapid.SampledFrom([]string{"call", "call", "call", "call emergency", "private u1 auto"}).Draw(t, "call")
	size := 2
	if m.queueing = true; kind != "private u1 auto" {
		size, m.queueing = rapid.IntRange(3, 6).Draw(t, "handsets"), rapid.IntRange(0, 7).Draw(t, "queueing") < 7
	}
	for i := range size {
		level := rapid.SampledFrom([]uint8{5, 5, 5, 4, 6}).Draw(t, "priority")
		r := w.add(fmt.Sprint("u", i), priority(level), contacts("u0", "u1"), func(p *profile.Profile) {
			p.Release16 = rapid.Bool().Draw(t, "release 16")
			p.Groups[0].Queueing = m.queueing
			// Neither the talk limit nor the end of the call is the subject here.
			p.Timers = map[profile.Timer]time.Duration{profile.T206: time.Hour, profile.TFP5: time.Hour}
		})
		m.radios, m.members[r], m.priority[r] = append(m.radios, r), true, level
	}
	m.radios[0].then(kind)
	m.heard, m.pressed, w.OnSend = map[*air.Node]hearing{}, map[*air.Node]bool{}, m.onSend
	w.OnVoice = func(n *air.Node, v call.Voice) {
		if len(v.Frames) > 0 {
			m.heard[n] = hearing{v.Talker, w.Now()}
		}
	}
	return m
}

func (m *floorModel) private() bool { return len(m.radios) == 2 }

func (r *radio) floor() call.FloorStatus {
	s := r.status()
	if len(s.PrivateCalls) > 0 {
		return s.PrivateCalls[0].FloorStatus
	}
	return s.FloorStatus
}

// draw picks a user, and something that the user can do.
func (m *floorModel) draw(t *rapid.T) (*radio, string) {
	r := m.radios[rapid.IntRange(0, len(m.radios)-1).Draw(t, "who")]
	commands := []string{"press", "tap", "tap", "press", "release", "release", "withdraw", "position", "leave"}
	switch {
	case !m.members[r]:
		return r, "join"
	case m.private():
		commands = commands[:len(commands)-1]
	}
	return r, rapid.SampledFrom(commands).Draw(t, "command")
}

// act gives a command, lets its messages arrive, and works out what must follow.
func (m *floorModel) act(r *radio, command string) {
	if command == "tap" {
		// It is over before any answer. Only a talker whom it pre-empts is affected.
		if m.ptt[r] || m.offered == r || slices.Contains(m.queue, r) {
			return
		}
		m.do(r, "press", "release")
		if m.talker != nil && m.priority[r] > m.priority[m.talker] {
			m.passOn(m.talker)
		}
		m.run(40*ms + flight)
		return
	}
	m.do(r, command)
	switch command {
	case "press":
		m.press(r)
	case "release":
		m.release(r)
	case "withdraw":
		m.withdraw(r)
	case "leave":
		m.release(r)
		m.withdraw(r)
		if m.members[r] = false; m.keeper == r {
			m.keeper = m.offered
		}
	case "join":
		m.members[r] = true
	}
	m.run(40*ms + flight)
	if command == "position" {
		equal(m.w, r.name+"'s place", r.floor().QueuePosition, slices.Index(m.queue, r)+1)
	}
}

func (m *floorModel) press(r *radio) {
	switch {
	case m.talker == r:
	case slices.Contains(m.queue, r):
		m.ptt[r] = true
	case m.offered == r:
		m.talk(r)
	case m.offered != nil: // denied
	case m.talker == nil:
		m.talk(r)
		m.w.Run(toTake)
	case m.priority[r] > m.priority[m.talker]:
		m.ptt[m.talker] = false
		m.talk(r)
	case m.queueing:
		behind := slices.IndexFunc(m.queue, func(o *radio) bool { return m.priority[o] < m.priority[r] })
		if behind < 0 {
			behind = len(m.queue)
		}
		m.queue, m.ptt[r] = slices.Insert(m.queue, behind, r), true
	}
}

func (m *floorModel) talk(r *radio) {
	m.talker, m.ptt[r], m.offered, m.keeper = r, true, nil, nil
}

func (m *floorModel) release(r *radio) {
	if m.ptt[r] = false; m.talker == r {
		m.passOn(r)
	}
}

func (m *floorModel) withdraw(r *radio) {
	if i := slices.Index(m.queue, r); i >= 0 {
		m.queue, m.ptt[r] = slices.Delete(m.queue, i, i+1), false
	}
	if m.offered == r {
		m.passOn(m.keeper)
	}
}

// passOn gives the turn to the head of the queue.
func (m *floorModel) passOn(from *radio) {
	m.ptt[from] = false
	m.talker, m.offered, m.keeper = nil, nil, nil
	if len(m.queue) == 0 {
		return
	}
	next := m.queue[0]
	if m.queue = m.queue[1:]; m.ptt[next] {
		m.talk(next)
		return
	}
	m.keeper, m.offered, m.granted = from, next, m.w.Now()
}

// run lets time pass. It never stops between the two ends of an offer, where
// the grantee's T233 has run out and the granter's has not.
func (m *floorModel) run(d time.Duration) {
	end := m.w.Now() + d
	for m.offered != nil && end > m.granted+toAccept-200*ms {
		m.w.Run(m.granted + toAccept - flight - m.w.Now())
		m.check()
		wait := toPassOn
		if m.keeper == m.offered {
			wait = toAccept
		}
		m.w.Run(m.granted + wait - m.w.Now())
		m.passOn(m.keeper)
		m.w.Run(flight)
		end = max(end, m.w.Now()+40*ms)
	}
	m.w.Run(end - m.w.Now())
}

func (m *floorModel) check() {
	w := m.w
	for _, r := range m.radios {
		if !m.members[r] {
			continue
		}
		r.checkTimers()
		f := r.floor()
		equal(w, r.name+" talks", f.FloorState == talking, r == m.talker)
		equal(w, r.name+" is offered the floor", f.Granted, r == m.offered)
		equal(w, r.name+" is queued", f.FloorState == queued && !f.Granted, slices.Contains(m.queue, r))
		equal(w, r.name+"'s PTT", r.status().PTT, m.ptt[r])
		switch {
		case m.talker != nil && r != m.talker:
			m.hears(r, m.talker)
		case m.talker == nil && m.offered == nil:
			equal(w, r.name+"'s floor", f.FloorState, silent)
		}
	}
}

func (m *floorModel) hears(r, talker *radio) {
	h := m.heard[r.Node]
	equal(m.w, r.name+" hears "+talker.name, m.w.Now()-h.at <= 20*ms, true)
	// Voice alone does not name a talker to one who has just joined.
	if !strings.HasPrefix(h.talker, "unknown") {
		equal(m.w, "who "+r.name+" hears", h.talker, id(talker.name))
	}
}

// do gives a command. From then on, unless it is "press", the handset may not
// ask for the floor, take it or talk.
func (m *floorModel) do(r *radio, commands ...string) {
	for _, c := range commands {
		if c == "press" || c == "release" || c == "leave" {
			m.pressed[r.Node] = c == "press"
		}
		r.do(c)
	}
}

func (m *floorModel) onSend(n *air.Node, p call.Packet) {
	if m.pressed[n] {
		return
	}
	if name := nameOf(p); name == "RTP" || name == floor.Request.String() || name == floor.Taken.String() {
		m.w.fail("%s sent %s with PTT up", m.w.radios[n].name, name)
	}
}

// useCleanly checks every step of a random use against the model.
func (m *floorModel) useCleanly(t *rapid.T, steps int) {
	for range steps {
		m.act(m.draw(t))
		m.check()
		m.run(rapid.SampledFrom([]time.Duration{0, 0, 0, 0, 300 * ms, sec, 4 * sec}).Draw(t, "pause"))
		m.check()
	}
}

func TestRandomUseOfTheFloorServesEveryoneInTurn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := newFloorModel(t)
		m.useCleanly(t, 40)
		for _, r := range m.radios {
			for _, e := range r.events {
				if e.Kind == call.EventFinding && strings.HasPrefix(e.Clause, "24.380") {
					m.w.fail("%s's checker blames a handset: %s", r.name, e.Text)
				}
			}
		}
	})
}

// Users act with no time between them too, so that their messages cross.
func TestRandomLossLeavesTheFloorAlive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := newFloorModel(t)
		w := m.w
		w.Conditions = air.Conditions{
			Loss:      rapid.SampledFrom([]float64{0, 0.1, 0.4, 0.8}).Draw(t, "loss"),
			Duplicate: rapid.SampledFrom([]float64{0, 0.2}).Draw(t, "duplicate"),
			Jitter:    rapid.SampledFrom([]time.Duration{0, 10 * ms, 300 * ms}).Draw(t, "jitter"),
			Delay:     ms,
		}
		for range rapid.IntRange(5, 40).Draw(t, "steps") {
			switch r, command := m.draw(t); {
			case rapid.IntRange(0, 14).Draw(t, "move") == 14:
				r.Side = 1 - r.Side
			case command == "tap":
				m.do(r, "press", "release")
			default:
				m.do(r, command)
				m.members[r] = command != "leave"
			}
			w.Run(rapid.SampledFrom([]time.Duration{0, ms, 30 * ms, 200 * ms, sec, 4 * sec}).Draw(t, "pause"))
		}
		w.Conditions = air.Conditions{Delay: ms}
		for _, r := range m.radios {
			r.Side = 0
		}
		m.mend()
		m.useCleanly(t, 10)
	})
}

// mend checks the floor once the air is clean. After toMend, either it is in
// use or on offer, or nobody waits for it. Whoever talks alone for that long is
// heard by all. Talkers then let go, until everyone has been served.
func (m *floorModel) mend() {
	w := m.w
	where := func(states ...call.State) []*radio {
		return slices.DeleteFunc(slices.Clone(m.radios), func(r *radio) bool {
			return !m.members[r] || !slices.Contains(states, r.floor().FloorState)
		})
	}
	for turn := 0; turn == 0 || len(where(talking, asking, granting, queued, listening)) > 0; turn++ {
		if turn > 2*len(m.radios) {
			w.fail("the floor is still not free")
		}
		before := where(talking)
		w.Run(toMend)
		talkers := where(talking)
		if len(talkers) == 1 && slices.Equal(talkers, before) {
			equal(w, "users with no answer, or no talker", len(where(silent, asking, granting)), 0)
			for _, r := range where(listening, queued) {
				m.hears(r, talkers[0])
			}
		}
		if len(before)+len(where(talking, granting)) == 0 && !m.anyOffered() {
			equal(w, "users who wait for a floor that nobody has", len(where(queued)), 0)
		}
		for _, r := range talkers {
			if slices.Contains(before, r) {
				m.do(r, "release")
			}
		}
	}
}

func (m *floorModel) anyOffered() bool {
	return slices.ContainsFunc(m.radios, func(r *radio) bool { return r.floor().Granted })
}
