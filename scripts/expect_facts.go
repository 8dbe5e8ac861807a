package scripts

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"talkaround/call"
)

// fact gives what a handset is or has instead of what is expected, or "".
type fact func(p *Play, role int, s *call.Status) string

var floorStates = map[string]call.State{
	"idle": call.OSilence, "listening": call.ONoPermission, "talking": call.OHasPermission,
	"asking": call.OPendingRequest, "granting": call.OPendingGranted, "queued": call.OQueued, "stopped": call.StartStop,
	"releasing": call.UPendingRelease,
}

// floorWord is the floor's state, an on-network one as its off-network equal.
func floorWord(f call.FloorStatus) call.State {
	switch {
	case f.FloorState == call.UNoPermission && f.Talker == "":
		return floorStates["idle"]
	case f.FloorState == call.UNoPermission:
		return floorStates["listening"]
	case f.FloorState == call.UPendingRequest:
		return floorStates["asking"]
	case f.FloorState == call.UQueued:
		return floorStates["queued"]
	case f.FloorState == call.UHasPermission:
		return floorStates["talking"]
	}
	return f.FloorState
}

var stateNames = strings.Fields("S1 S2 S3 S4 S5 S6 S7 T0 T1 T2 T3 P0 P1 P2 P3 P4 P5 Q0 Q1 Q2 B1 B2 B3 B4 E1 E2 " +
	"idle listening talking asking granting queued stopped releasing " + strings.Join(standings, " "))

func (w *words) state() fact {
	name := stateNames[w.oneOf("a state", stateNames)]
	if slices.Contains(standings, name) {
		return standingFact(name)
	}
	want, isFloor := floorStates[name]
	if !isFloor {
		want = call.State(name)
	}
	return func(_ *Play, _ int, s *call.Status) string {
		have := []call.State{floorOf(s).FloorState}
		if !isFloor {
			have = statesOf(s, name[0])
		}
		if slices.Contains(have, want) || isFloor && floorWord(floorOf(s)) == want {
			return ""
		}
		return fmt.Sprintf("is in %s (%s)", have[0], have[0].Meaning())
	}
}

// statesOf lists the states of the machines whose states start with the letter.
func statesOf(s *call.Status, letter byte) []call.State {
	all := []call.State{s.CallState, s.TypeState, s.AlertState}
	for _, c := range s.PrivateCalls {
		all = append(all, c.CallState, c.TypeState)
	}
	for _, b := range s.Broadcasts {
		all = append(all, b.CallState)
	}
	if len(s.PrivateCalls) == 0 {
		all = append(all, call.P0, call.Q0)
	}
	if len(s.Broadcasts) == 0 {
		all = append(all, call.B1)
	}
	return slices.DeleteFunc(all, func(state call.State) bool { return state[0] != letter })
}

// floorOf is the floor of the call that PTT goes to.
func floorOf(s *call.Status) call.FloorStatus {
	for _, c := range s.PrivateCalls {
		if c.Selected {
			return c.FloorStatus
		}
	}
	for _, b := range s.Broadcasts {
		if b.Selected {
			return b.FloorStatus
		}
	}
	return s.FloorStatus
}

// modeOf is the mode of the private call that PTT goes to, or else the group's.
func modeOf(s *call.Status) call.Mode {
	if i := slices.IndexFunc(s.PrivateCalls, func(c call.PrivateStatus) bool { return c.Selected }); i >= 0 {
		return s.PrivateCalls[i].Mode
	}
	return s.Mode
}

var (
	userFacts = map[string]func(*call.Status) string{
		"talker":           func(s *call.Status) string { return floorOf(s).Talker },
		"originator":       func(s *call.Status) string { return s.Originator },
		"last_change_user": func(s *call.Status) string { return s.LastChangeUser },
	}
	numberFacts = map[string]func(*call.Status) int{
		"priority":       func(s *call.Status) int { return int(s.Priority) },
		"queue_position": func(s *call.Status) int { return floorOf(s).QueuePosition },
		"alerts":         func(s *call.Status) int { return len(s.Alerts) },
		"participants":   func(s *call.Status) int { return len(s.Participants) },
		"affiliated":     func(s *call.Status) int { return len(serverOf(s).Affiliated) },
		"call_id": func(s *call.Status) int {
			if s.CallID == nil {
				return -1
			}
			return int(*s.CallID)
		},
	}
	timeFacts = map[string]func(*call.Status) int64{
		"start_time":       func(s *call.Status) int64 { return s.StartTime },
		"last_change_time": func(s *call.Status) int64 { return s.LastChangeTime },
	}
	factKeys = strings.Fields("call_type ptt_target talker originator last_change_user priority queue_position alerts call_id " +
		"start_time last_change_time ssrc mode talker_alias alias affiliated rejoin protected participants group_state alert_mode attempt " +
		"TFG1 TFG2 TFG3 TFG4 TFG5 TFG6 TFG11 TFG12 TFG13 TFG14 TFP1 TFP2 TFP3 TFP4 TFP5 TFP6 TFP7 TFP8 TFP9 " +
		"TFB1 TFB2 TFB3 TFE1 TFE2 T100 T101 T103 T104 T132 T201 T203 T204 T205 T206 T207 T230 T233")
)

func (p *parser) fact(w *words) fact {
	i, value := w.pair("something that a handset has", factKeys)
	key, v := factKeys[i], &words{rest: []string{value}}
	defer func() {
		if v.err != nil {
			w.fail("%s: %w", key, v.err)
		}
	}()
	compare := func(have, want string) string {
		if have == want {
			return ""
		}
		return fmt.Sprintf("has %s=%q", key, have)
	}
	switch {
	case key == "call_type":
		want := strings.TrimPrefix(v.keyword("basic", "peril", "emergency", "none"), "none")
		return func(_ *Play, _ int, s *call.Status) string { return compare(s.CallType, want) }
	case key == "group_state":
		want := strings.TrimPrefix(v.keyword("basic", "peril", "emergency", "none"), "none")
		return func(_ *Play, _ int, s *call.Status) string { return compare(s.GroupState, want) }
	case key == "alert_mode":
		want := v.keyword(string(call.OnNetwork), string(call.OffNetwork), "both", "none")
		return func(_ *Play, _ int, s *call.Status) string { return compare(alertMode(s), want) }
	case key == "attempt":
		want := strings.TrimPrefix(v.keyword(string(call.Good), string(call.Poor), string(call.Silent), string(call.Untested), "none"), "none")
		return func(_ *Play, _ int, s *call.Status) string {
			return compare(string(cmp.Or(s.LastAttempt, &call.Attempt{}).Result), want)
		}
	case key == "ptt_target":
		want := v.keyword("group", "private", "broadcast")
		return func(_ *Play, _ int, s *call.Status) string { return compare(string(s.Target), want) }
	case key == "mode":
		want := v.keyword(string(call.OnNetwork), string(call.OffNetwork))
		return func(_ *Play, _ int, s *call.Status) string { return compare(string(modeOf(s)), want) }
	case key == "protected":
		want := slices.Contains([]string{"yes", "true"}, v.keyword("yes", "no", "true", "false"))
		return func(_ *Play, _ int, s *call.Status) string {
			return compare(strconv.FormatBool(floorOf(s).Protected), strconv.FormatBool(want))
		}
	case key == "rejoin":
		want := v.keyword(append(groupNames(), "none")...)
		return func(_ *Play, _ int, s *call.Status) string { return compare(rejoinable(s), want) }
	case aliasFacts[key] != nil:
		if v.take("none") {
			value = ""
		}
		return func(_ *Play, _ int, s *call.Status) string { return compare(aliasFacts[key](s), value) }
	case userFacts[key] != nil && v.take("nobody"):
		return func(_ *Play, _ int, s *call.Status) string { return compare(userFacts[key](s), "") }
	case userFacts[key] != nil:
		who := p.role(v)
		return func(play *Play, _ int, s *call.Status) string { return compare(userFacts[key](s), play.ids[who]) }
	case timeFacts[key] != nil:
		want := p.valueOf(w, fieldNamed(key), value, false)
		return func(play *Play, role int, s *call.Status) string {
			if timeFacts[key](s) == 0 {
				return "knows of no off-network group call, so has no " + key
			}
			return having(want.differsFrom(play, role, timeFacts[key](s)))
		}
	case key == "ssrc":
		want := p.valueOf(w, fieldNamed(key), value, false)
		return func(play *Play, role int, s *call.Status) string {
			return having(want.differsFrom(play, role, int64(s.SSRC)))
		}
	case numberFacts[key] != nil:
		if !isNumber(value) {
			v.fail("%.40q is not a number", value)
		}
		want, _ := strconv.Atoi(value)
		return func(_ *Play, _ int, s *call.Status) string {
			return compare(strconv.Itoa(numberFacts[key](s)), strconv.Itoa(want))
		}
	}
	return timerFact(key, v)
}

// alertMode is how the oldest alert on the list travels.
func alertMode(s *call.Status) string {
	switch {
	case len(s.Alerts) == 0 || len(s.Alerts[0].Modes) == 0:
		return "none"
	case len(s.Alerts[0].Modes) > 1:
		return "both"
	}
	return string(s.Alerts[0].Modes[0])
}

func having(instead string) string {
	if instead == "" {
		return ""
	}
	return "has " + instead
}

// timerFact is NAME=running, NAME=stopped, or NAME=4m with a second's leeway,
// because MONP's times are whole seconds.
func timerFact(name string, v *words) fact {
	running, stopped := v.take("running"), v.take("stopped")
	var want time.Duration
	if !running && !stopped {
		want = v.duration()
	}
	return func(_ *Play, _ int, s *call.Status) string {
		timers := s.AllTimers()
		i := slices.IndexFunc(timers, func(t call.Timer) bool { return string(t.Name) == name })
		switch {
		case i < 0 && !stopped:
			return "has " + name + " stopped"
		case i >= 0 && (stopped || !running && (timers[i].Left-want).Abs() > time.Second):
			return fmt.Sprintf("has %s left on %s", timers[i].Left, name)
		}
		return ""
	}
}
