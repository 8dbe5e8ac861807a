package check_test

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call/check"
	"talkaround/profile"
)

const (
	alice, bob = "127.0.0.2", "127.0.0.3"

	inCall    = "alice: call; wait 1s; "
	talking   = inCall + "alice: press; wait 1s; "
	queued    = talking + "bob: press; wait 200ms; bob: release; wait 1s; "
	ringing   = "alice: private bob; wait 1s; "
	connected = "alice: private bob auto; wait 2s; "
	upgraded  = connected + "alice: upgrade emergency; wait 2s; "
	tap       = "press; wait 300ms; "
)

// mutants are handsets that are wrong in one way. The fault is a setting, or
// frames that never leave the culprit, which the air and the capture both lack.
var mutants = []struct {
	// of is the timer or counter, or else the message that is not sent.
	of, rule, culprit, lines string
}{
	{"TFG1", "probe-count", alice, "set alice timers.TFG1 = 50ms; " + inCall},
	{"TFG1", "probe-count", alice, "set alice timers.TFG1 = 20ms; " + inCall},
	{"TFG1", "probe-count", alice, "set alice timers.TFG1 = 220ms; " + inCall},
	{"TFG1", "probe-count", alice, "set alice timers.TFG1 = 3s; alice: call; wait 4s"},
	{"TFG2", "announcement-spacing", "127.0.0.4", mute + "for k in 1..3;" + announce + fixed + "; wait 20s; end"},
	{"TFG3", "probe-spacing", alice, "set alice timers.TFG3 = 20ms; " + inCall},
	{"TFG3", "probe-count", alice, "set alice timers.TFG3 = 100ms; " + inCall},
	{"TFG4", "time-limit", bob, "set bob user.ack_required = true; set bob timers.TFG4 = 60s; alice: call; wait 50s; bob: accept; wait 1s"},
	{"TFG11", "end-spacing", alice, "set alice timers.TFG11 = 500ms; alice: call emergency; wait 2s; alice: cancel emergency; wait 9s"},
	{"TFG12", "end-spacing", alice, "set alice timers.TFG12 = 2s; alice: call peril; wait 2s; alice: cancel peril; wait 30s"},
	{"TFG12", "end-count", alice, "set alice timers.TFG12 = 5s; alice: call peril; wait 2s; alice: cancel peril; wait 30s"},
	{"TFG13", "lapse-too-early", alice, "set alice group.emergency_lapse = 30s; split bob; alice: call emergency; wait 1m"},
	{"TFG13", "lapse-too-early", bob, "set bob group.emergency_lapse = 30s; alice: call emergency; wait 3m"},
	{"TFG13", "emergency-too-long", alice, "set alice group.emergency_lapse = 10m; split bob; alice: call emergency; wait 5m"},
	{"TFG14", "lapse-too-early", alice, "set alice group.peril_lapse = 30s; alice: call peril; wait 31s; alice: " + tap},
	{"TFG14", "emergency-too-long", bob, "set bob group.peril_lapse = 10m; alice: call peril; wait 1s; alice: leave; wait 6m"},
	{"CFG11", "end-count", alice, "set alice counters.CFG11 = 2; alice: call emergency; wait 2s; alice: cancel emergency; wait 30s"},
	{"CFG12", "end-count", alice, "set alice counters.CFG12 = 9; alice: call peril; wait 2s; alice: cancel peril; wait 30s"},

	{"TFP1", "repeat-spacing", alice, "set alice timers.TFP1 = 20ms; " + ringing},
	{"TFP1", "repeat-spacing", alice, "set alice timers.TFP1 = 200ms; " + ringing},
	{"CFP1", "repeat-count", alice, "set alice counters.CFP1 = 1; " + ringing},
	{"CFP1", "repeat-count", alice, "set alice counters.CFP1 = 6; " + ringing},
	{"TFP2", "reply-missing", bob, "set bob timers.TFP2 = 60s; alice: private bob; wait 70s"},
	{"TFP3", "repeat-spacing", alice, "set alice timers.TFP3 = 200ms; " + connected + "drop PRIVATE CALL RELEASE ACK; alice: leave; wait 2s"},
	{"CFP3", "repeat-count", alice, "set alice counters.CFP3 = 6; " + connected + "drop PRIVATE CALL RELEASE ACK; alice: leave; wait 2s"},
	{"TFP4", "repeat-spacing", bob, "set bob timers.TFP4 = 100ms; drop PRIVATE CALL ACCEPT ACK; " + connected},
	{"CFP4", "repeat-count", bob, "set bob counters.CFP4 = 5; drop PRIVATE CALL ACCEPT ACK; " + connected},
	{"TFP5", "time-limit", alice, "set all timers.TFP5 = 10m; " + connected + "wait 4m; alice: " + tap + "alice: release; wait 30s; alice: " + tap},
	{"TFP6", "repeat-spacing", alice, "set alice timers.TFP6 = 10ms; " + upgraded + "split bob; alice: cancel emergency; wait 2s"},
	{"CFP6", "repeat-count", alice, "set alice counters.CFP6 = 5; " + upgraded + "split bob; alice: cancel emergency; wait 2s"},
	{"TFP8", "lapse-too-early", bob, "set bob timers.TFP8 = 10s; " + upgraded + "wait 20s; bob: " + tap},
	{"TFP8", "emergency-too-long", bob, "set bob timers.TFP8 = 250s; " + upgraded + "wait 200s; bob: " + tap},
	{"TFP9", "reply-missing", alice, "set alice timers.TFP9 = 2s; " + ringing + "wait 5s; bob: accept; wait 1s"},

	{"TFB1", "time-limit", alice, "set alice timers.TFB1 = 10m; set alice timers.T206 = 10m; drop RTP; alice: broadcast; wait 310s"},
	{"TFB2", "repeat-spacing", alice, "set alice timers.TFB2 = 1500ms; alice: broadcast; wait 5s; alice: release"},
	{"TFB2", "repeat-spacing", alice, "set alice timers.TFB2 = 8s; alice: broadcast; wait 10s; alice: release"},
	{"TFE1", "time-limit", bob, "set bob timers.TFE1 = 3s; alice: alert; wait 12s"},
	{"TFE2", "repeat-spacing", alice, "set alice timers.TFE2 = 2s; alice: alert; wait 7s"},
	{"TFE2", "repeat-spacing", alice, "set alice timers.TFE2 = 10s; alice: alert; wait 25s"},

	{"T201", "repeat-spacing", bob, "set bob timers.T201 = 20ms; " + inCall + "bob: " + tap},
	{"T201", "repeat-spacing", bob, "set bob timers.T201 = 200ms; " + inCall + "bob: press; wait 1s"},
	{"C201", "repeat-count", bob, "set bob counters.C201 = 1; " + inCall + "bob: " + tap},
	{"C201", "repeat-count", bob, "set bob counters.C201 = 6; " + inCall + "bob: " + tap},
	{"T204", "repeat-spacing", bob, "set bob timers.T204 = 200ms; " + queued + "drop Floor Queue Position Request; bob: position; wait 2s"},
	{"C204", "repeat-count", bob, "set bob counters.C204 = 5; " + queued + "drop Floor Queue Position Request; bob: position; wait 2s"},
	{"T205", "repeat-spacing", alice, "set alice timers.T205 = 40ms; " + queued + "alice: release; wait 5s"},
	{"C205", "repeat-count", alice, "set alice counters.C205 = 1; " + queued + "alice: release; wait 5s"},
	{"C205", "repeat-count", alice, "set alice counters.C205 = 8; " + queued + "alice: release; wait 5s"},
	{"T206", "talk-too-long", alice, "set alice timers.T206 = 32s; " + talking + "wait 33s"},
	{"T207", "talk-too-long", alice, "set alice timers.T207 = 9s; " + talking + "wait 33s"},
	{"T233", "time-limit", alice, "set alice timers.T233 = 9s; " + queued + "alice: release; wait 10s"},

	{"GROUP CALL ACCEPT", "reply-missing", bob, inCall + "bob: " + tap},
	{"GROUP CALL ACCEPT", "reply-missing", bob, inCall + "wait 2m"},
	{"GROUP CALL PROBE", "probe-count", alice, "bob: alert; bob: cancel alert; wait 1s; " + inCall},
	{"GROUP CALL BROADCAST END", "repeat-spacing", alice, "alice: broadcast; wait 1s; alice: release; wait 9s; bob: call"},
	{"GROUP CALL EMERGENCY END", "lapse-too-early", alice, "split bob; alice: call emergency; wait 2s; alice: cancel emergency; wait 20s"},
	{"PRIVATE CALL ACCEPT", "reply-missing", bob, connected},
	{"PRIVATE CALL ACCEPT", "upgrade-ignored", bob, upgraded},
	{"PRIVATE CALL RINGING", "reply-missing", bob, ringing},
	{"PRIVATE CALL ACCEPT ACK", "reply-missing", alice, connected},
	{"PRIVATE CALL RELEASE ACK", "reply-missing", bob, connected + "alice: leave; wait 1s"},
	{"PRIVATE EMERGENCY CALL CANCEL ACK", "reply-missing", bob, upgraded + "alice: cancel emergency; wait 1s"},
	{"GROUP EMERGENCY ALERT ACK", "reply-missing", bob, inCall + "alice: alert; wait 1s"},
	{"GROUP EMERGENCY ALERT ACK", "reply-missing", bob, "alice: alert; wait 7s; bob: call; wait 5s"},
	{"GROUP EMERGENCY ALERT ACK", "reply-missing", bob, "alice: alert; wait 7s; alice: cancel alert; wait 1s"},
	{"GROUP EMERGENCY ALERT CANCEL ACK", "reply-missing", bob, "alice: alert; wait 1s; alice: cancel alert; wait 1s"},
	{"Floor Request", "floor-not-requested", bob, inCall + "bob: " + tap},
	{"Floor Taken", "voice-without-floor", bob, inCall + "bob: " + tap},
	{"Floor Granted", "reply-missing", bob, connected + "alice: " + tap},
	{"Floor Deny", "reply-missing", alice, "set all group.queueing = false; " + talking + "bob: " + tap},
	{"Floor Queue Position Info", "reply-missing", alice, talking + "bob: " + tap},

	{"upgrade", "upgrade-ignored", bob, inCall + "drop GROUP CALL ANNOUNCEMENT to bob; alice: upgrade emergency; wait 30s"},
	{"upgrade", "upgrade-ignored", bob, inCall + "drop GROUP CALL ANNOUNCEMENT to bob; alice: upgrade peril; wait 1s; bob: " + tap},
	{"pre-emption", "preemption-ignored", alice, "set bob user.floor_priority = 9; " + talking + "drop Floor Request; bob: " + tap},
	{
		"pre-emption", "preemption-ignored", alice,
		talking + "drop Floor Request; send Floor Request from zed with priority=9; wait 1ms; send Floor Deny from alice with user_id=zed; wait 2s",
	},
	{
		"pre-emption", "preemption-ignored", alice,
		talking + "drop Floor Request; send Floor Request from zed with indicator=4096; wait 1ms; send Floor Deny from alice with user_id=zed; wait 2s",
	},
}

func TestMutantsAreCaught(t *testing.T) {
	for _, m := range mutants {
		t.Run(m.of, func(t *testing.T) {
			t.Parallel()
			lines, silent := m.lines, strings.Contains(m.of, " ")
			if silent {
				// The last step is the one that fails, so an upgrade's call is set up first.
				drop := "drop " + m.of + " from " + map[string]string{alice: "alice", bob: "bob"}[m.culprit] + "; "
				if before, after, ok := strings.Cut(lines, "alice: upgrade"); ok && m.rule == "upgrade-ignored" {
					lines = before + drop + "alice: upgrade" + after
				} else if strings.HasPrefix(lines, "set ") {
					lines = strings.Replace(lines, "; ", "; "+drop, 1)
				} else {
					lines = drop + lines
				}
			}
			frames := play(t, lines)
			kept := m.rule == "upgrade-ignored"
			frames = slices.DeleteFunc(frames, func(f seen) bool {
				if !silent || f.Name != m.of || f.From.Addr().String() != m.culprit {
					return false
				}
				first := kept
				kept = false
				return !first
			})
			for _, strict := range []bool{false, true} {
				found := judge(frames, strict).findings
				if !slices.ContainsFunc(found, func(f check.Finding) bool {
					return f.Rule == m.rule && f.Sender.String() == m.culprit && (!strict || f.Severity == check.Error)
				}) {
					t.Errorf("%s: strict %t: no %s of %s in %+v", lines, strict, m.rule, m.culprit, found)
				}
				// What the air drops but the capture has looks unanswered.
				for _, f := range found {
					if f.Severity == check.Error && f.Sender.String() != m.culprit && (!strict || !strings.Contains(m.lines, "drop") && !strings.Contains(m.lines, "split")) {
						t.Errorf("%s: strict %t: also %+v", lines, strict, f)
					}
				}
			}
		})
	}
}

func TestLongestCall(t *testing.T) {
	p := profile.Builtin("")
	p.Groups[0].MaxDuration = time.Minute
	found := newJudged(p, true).of(play(t, "split bob; alice: call; wait 90s")).findings
	if len(found) != 1 || found[0].Rule != "time-limit" || found[0].Severity != check.Error {
		t.Errorf("%+v", found)
	}
}

func TestEveryTimerHasAMutantOrAReason(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/check.md")
	if err != nil {
		t.Fatal(err)
	}
	_, reasons, _ := strings.Cut(string(page), "## What no capture shows")
	reasons, _, _ = strings.Cut(reasons, "\n## ")
	caught := map[string]bool{"TFG6": true} // by TestLongestCall
	source, err := os.ReadFile("../../profile/timers.go")
	if err != nil {
		t.Fatal(err)
	}
	names := regexp.MustCompile(`(?m)^\t\{([TC](F[GPBE]|2)\d+),`).FindAllSubmatch(source, -1)
	if len(names) < 40 {
		t.Fatalf("only %d off-network timers and counters found", len(names))
	}
	for _, m := range mutants {
		caught[m.of] = true
	}
	for _, match := range names {
		if name := string(match[1]); !caught[name] && !strings.Contains(reasons, name) {
			t.Errorf("%s has no mutant, and the manual does not say why", name)
		}
	}
}
