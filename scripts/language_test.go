package scripts

import (
	"context"
	"errors"
	goflag "flag"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

const head = "version 1\nhandset alice bob\noutsider zed\n"

func finish(t *testing.T, text string) *Play {
	t.Helper()
	s, err := Parse("t", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return playOut(t, s, 1)
}

func TestMistakesNameTheLineAndTheFix(t *testing.T) {
	for text, want := range map[string]string{
		"expcet alice is S3":                     `did you mean "expect"`,
		"alcie: call":                            `did you mean "alice"`,
		"alice call":                             "needs a colon",
		"alice: cal":                             `did you mean "call"`,
		"alice: group fire-suoth":                `did you mean "fire-south"`,
		"alice: private bbo":                     `did you mean "bob"`,
		"zed: call":                              "outsider",
		"wait 5":                                 "a number and a unit",
		"wait 25h":                               "limit",
		"wait -1s":                               "negative",
		"air loss 0.3":                           "percentage",
		"handset Alice":                          "taken",
		"handset u0..u4999":                      "at most 5000",
		"allow bob cancel_perl":                  `did you mean "cancel_peril"`,
		"set bob timers.TFG12 = 2":               "unit",
		"set bob network.interface = eth0":       "cannot be set",
		"split alice | alice":                    "twice",
		"expect alice is S9":                     "not a state",
		"expect alice bbo are S3":                `did you mean "bob"`,
		"expect alice is S3 withn 2s":            "not a state",
		"expect alice stays S1":                  "missing",
		"expect silence for 0s":                  "more than zero",
		"expect alice agree":                     "two handsets",
		"expect alice has talker=carol":          "not a declared name",
		`expect alice says "open`:                "not closed",
		"expect alice sends ANNOUNCEMENT":        `did you mean "GROUP CALL ANNOUNCEMENT"`,
		"expect alice sends RTP after 1s":        "earlier",
		"expect all send RTP":                    "one sender",
		"expect alice sends RTP 3 times":         "missing",
		"send PRIVATE CALL RELEASE from zed":     `needs "to NAME"`,
		"send hex 0g from zed":                   "hexadecimal",
		"for k in 0..3":                          `needs an "end"`,
		"send GROUP CALL PROBE from zed with a=": "not a field",

		"expect alice sends GROUP CALL PROBE with call_id=1":      "not a field",
		"expect alice sends GROUP CALL ACCEPT with call_type=per": `did you mean "peril"`,
		"send GROUP CALL ACCEPT from zed with call_id=70000":      "0 to 65535",

		"keys alice mistyped":                  "only a group key",
		"keys alice group expired":             "only the keys of private calls",
		"keys alice wrnog":                     `did you mean "wrong"`,
		"keys zed":                             "outsider",
		"replay INVITE from alice":             "SIP cannot",
		"expect alice has protected=maybe":     "protected",
		"send RTP from zed with protected=yes": "never encrypted",

		"at 5":                                  "a number and a unit",
		"at -1s":                                "negative",
		"at 5s alice: call":                     "a line of its own",
		"at 5s: alice: call":                    "a line of its own",
		"expect alice does not say":             "missing",
		"expect alice does not send RTP for 1s": `"sends no"`,
		`expect alice never says "x" within 1s`: `write "for"`,
		"expect no fnding":                      `did you mean "finding"`,
		"expect no finding for 0s":              "more than zero",
		"expect zed has no finding":             "outsider",
		"expect alice has start_time=now-1.5s":  "whole seconds",
		"expect alice has start_time=5s":        "whole seconds",
		"expect alice has start_time=current":   "whole seconds",
		"expect alice has ssrc=bbo":             `did you mean "bob"`,
		"set alice ssrc = 0x100000000":          "0 to 4294967295",
		"set zed ssrc = 1 timers.TFG1 = 1s":     "outsider",
	} {
		_, err := Parse("f", []byte(head+text))
		if err == nil || !strings.HasPrefix(err.Error(), "f:4: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want f:4 and %q", text, err, want)
		}
	}
}

func TestMistakesOfTheWholeFile(t *testing.T) {
	for text, want := range map[string]string{
		"":                             "f:1: there is no handset",
		"# note\nhandset a":            `f:2: the first line must be "version 1"`,
		"version 2":                    "f:1: this talkaround reads version 1",
		head + "wait 1s\nhandset late": `f:5: "handset" must come before`,
		head + "at 2s\nwait 2s\nat 3s": "f:6: 3s has passed: the lines above take at least 4s",
		head + "handset u0..u39\nexpect no finding":           "f:5: with more than 32",
		head + "handset u0..u39\nexpect u0 never says x":      "f:5: with more than 32",
		head + "server lab\nset lab ssrc = 1":                 "f:5: the server's SSRC",
		head + "server lab\nexpect lab has no finding":        "f:5: the server reports no",
		"version 1\nhandset a\nserver lab\nexpect no finding": "f:4: a handset reports findings only about other",

		head + "wat\nwait\n":         "\nf:5: ",
		head + "say caf\xe9":         "f:4: ",
		strings.Repeat("#\n", 1<<20): "1 MiB",
		head + "for k in 0..4999\n" + strings.Repeat("heal\n", 21) + "end": "100,000 steps",
	} {
		if _, err := Parse("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

// Each form of expectation must be able to hold and to fail.
func TestExpectations(t *testing.T) {
	const (
		cancel  = "alice: call peril; wait 1s; alice: cancel peril; expect alice sends GROUP CALL IMMINENT PERIL END "
		probed  = "alice: call; expect alice sends GROUP CALL PROBE; expect alice sends GROUP CALL ANNOUNCEMENT "
		running = "alice: call; wait 1s; "
		broken  = "send GROUP CALL PROBE from zed with ttl=1; "
		raised  = running + "at 20s; alice: upgrade peril; "
		tie     = running + "all: press; "
	)
	for text, failure := range map[string]string{
		"alice: call; expect all are S3 T2 idle":                 "",
		"alice: call; expect bob is S3 within 150ms":             "bob is in S1",
		"alice: call; expect bob is S3 within 151ms":             "",
		"alice: call; expect bob stays S1 for 150ms":             "",
		"alice: call; expect bob stays S1 for 1s":                "bob is in S3",
		"alice: press; expect bob has talker=alice T203=running": "",
		"alice: call peril; expect bob has TFG14=100s":           "left on TFG14",
		running + "expect bob keeps call_type=none for 1s":       `call_type="basic"`,
		running + "expect all agree":                             "",
		"split alice; all: call; wait 1s; expect all agree":      "but bob in",
		`alice: leave; expect alice says "NOT IN A CALL"`:        "",
		`alice: leave; expect all say "not in a call"`:           "bob did not say it",

		cancel + "5 times every 1s":                  "",
		cancel + "4 times every 1s":                  "one more came at 5.000 s",
		cancel + "6 times every 1s":                  "only 5 came",
		cancel + "5 times every 999ms":               "only 1 came",
		cancel + "5 times every 1001ms":              "came 1s after",
		cancel + "once":                              "one more",
		cancel + "with last_change_user=bob":         `had last_change_user="sip:alice@example.org"`,
		probed + "after 150ms":                       "",
		probed + "after 100ms..149ms":                "no such frame",
		probed + "after 151ms":                       "came 150ms after",
		probed + "with confirm_mode=yes dscp=24":     "",
		probed + "with call_type=peril":              "had call_type=basic",
		probed + `with sdp="AMR-WB/16000" once`:      "",
		probed + "; expect alice sends Floor Deny":   "no such frame",
		probed + "; expect silence from bob for 1ms": "bob sent GROUP CALL ACCEPT",

		running + "expect bob sends GROUP CALL ACCEPT; expect alice sends GROUP CALL PROBE":  "",
		running + "expect bob sends GROUP CALL ACCEPT; expect bob sends GROUP CALL ACCEPT":   "no such frame",
		running + "bob: status; expect bob sends GROUP CALL ACCEPT":                          "no such frame",
		running + "expect silence for 5s":                                                    "",
		"alice: probe; expect alice sends no GROUP CALL PROBE for 1s":                        "alice sent",
		"alice: press; expect someone sends Floor Granted with indicator=normal+queueing":    "",
		"drop GROUP CALL ANNOUNCEMENT to bob once; alice: call; expect bob stays S1 for 6s":  "",
		"drop GROUP CALL ANNOUNCEMENT once; alice: call; expect bob is S3 within 14s":        "",
		"drop anything from alice; drop nothing; alice: call; expect bob is S3":              "",
		"air loss 100%; alice: call; expect bob stays S1 for 20s":                            "",
		"air delay 1s; alice: call; expect bob stays S1 for 1149ms":                          "",
		"skew alice +1h; alice: call; expect bob says \"clock skew\"":                        "",
		"send GROUP CALL ANNOUNCEMENT from zed with call_type=peril; expect all are T3":      "",
		"send GROUP CALL ANNOUNCEMENT from zed with cut=20; expect bob says \"offset\"":      "",
		"send GROUP CALL PROBE from zed with octet=99:1; expect bob is S1":                   "none at offset 99",
		"send GROUP CALL PROBE from bob; expect bob sends GROUP CALL PROBE":                  "no such frame",
		"send PRIVATE CALL SETUP REQUEST from zed to bob; expect bob is P5":                  "",
		"send GROUP CALL ACCEPT from zed with call_id=current; expect bob is S1":             "no handset has sent",
		running + "send Floor Taken from zed; expect bob has talker=zed":                     "",
		running + "send hex ff from zed as floor; expect bob says \"ignored floor message\"": "",

		running + "send GROUP CALL ANNOUNCEMENT from zed with start_time=current-1; expect all have call_id=100":          "",
		"send PRIVATE CALL SETUP REQUEST from zed to bob; send PRIVATE CALL ACCEPT ACK from zed to bob; expect bob is P4": "",

		"at 2s; at 2s; alice: call; at 2149ms; expect bob stays S1 for 1ms": "",
		"at 2s; alice: call; at 2150ms; expect bob stays S1 for 1ms":        "bob is in S3",
		"expect silence for 3s; at 2s":                                      "took until 3.000 s",
		"alice: probe; at 1s; expect silence for 1s":                        "",

		`alice: leave; expect bob does not say "not in a call" for 1s`:       "",
		`alice: leave; expect all do not say "NOT in a call" for 1s`:         "at 0.000 s alice said",
		`alice: leave; wait 1s; expect alice says no "not in a call" for 1s`: "",
		`alice: leave; wait 1s; expect alice never says "not in a call"`:     "whole scenario",
		`expect nobody says "not in a call"; wait 9s; bob: leave`:            "at 9.000 s bob said",
		`expect alice doesn't say "no such words"; at 0s; alice: call`:       "",
		"alice: call; expect bob says nothing for 150ms":                     "",
		"alice: call; expect bob says nothing":                               "did not say it",
		"alice: call; expect bob says nothing for 151ms":                     "bob said",
		running + "expect no findings":                                       "",
		broken + "expect no finding for 1s":                                  "alice said: error",
		broken + "wait 1s; expect all have no finding for 1s":                "",
		"expect no finding; wait 5s; " + broken:                              "at 5.001 s",
		"split bob; " + broken + "expect bob has no finding":                 "",
		"split bob; " + broken + "expect alice reports no findings":          "alice said",
		"skew alice 1m; alice: call; expect no finding":                      "bob said: warning",

		raised + "expect all have last_change_time=now start_time=now-20s":                                "",
		raised + "expect bob keeps last_change_time=1767268820 for 1s":                                    "has last_change_time=1767268800",
		raised + "wait 1m; expect bob keeps last_change_time=now-1m for 10s":                              "",
		raised + "wait 5s; expect bob has last_change_time=now-3":                                         "has last_change_time=now-5s by bob's clock",
		raised + "wait 5s; expect bob has last_change_time=now-7":                                         "now-5s",
		raised + "skew bob 1m; expect bob has last_change_time=now-1m":                                    "",
		"expect bob has last_change_time=0":                                                               "no off-network group call",
		cancel + "with last_change_time=now 5 times every 1s":                                             "",
		cancel + "with last_change_time=now+5s":                                                           "had last_change_time=now+0s by alice's clock",
		"skew alice -1h; " + cancel + "with last_change_time=now":                                         "",
		"send GROUP CALL ANNOUNCEMENT from zed with start_time=now-2m; expect bob has start_time=now-120": "",

		"set alice ssrc = 2; set bob ssrc = 1; " + tie + "expect all have talker=alice":                                                "",
		"set alice ssrc = 0; set bob ssrc = 0xffffffff; " + tie + "expect all have talker=bob":                                         "",
		"set all ssrc = 7; expect bob has ssrc=8":                                                                                      "has ssrc=7",
		"set alice ssrc = 7; alice: press; expect alice sends RTP with ssrc=7 sender_ssrc=alice":                                       "",
		"set alice ssrc = 7; alice: press; expect alice sends RTP with ssrc=bob":                                                       "had ssrc=7",
		"set bob ssrc = 7; " + running + "bob: press; expect bob sends Floor Request with ssrc=7":                                      "",
		"set zed ssrc = 7; " + running + `send RTP from zed; expect bob says "SSRC 00000007"`:                                          "",
		running + `send Floor Taken from zed with ssrc=9; send RTP from zed with ssrc=9; expect bob never says "does not have"`:        "",
		running + `send Floor Taken from zed with ssrc=9; send RTP from zed; expect bob never says "does not have"`:                    "bob said",
		"alice: press; wait 1s; send Floor Release from zed with ssrc=alice; expect bob is idle within 0s":                             "",
		"alice: press; wait 1s; bob: press; wait 1s; alice: release; expect alice sends Floor Granted with ssrc=bob sender_ssrc=alice": "",

		"handset u0..u39; set u7 ssrc = 7; at 9s; u7: press; expect u7 sends RTP with ssrc=7; expect all have start_time=now": "",

		"alice: call; wait 1s": "nothing was checked",
	} {
		r := finish(t, head+strings.ReplaceAll(text, ";", "\n")).Result()
		switch f := r.Failure; {
		case f == nil && failure != "":
			t.Errorf("%s: passed, want %q", text, failure)
		case f != nil && (failure == "" || !strings.Contains(f.Happened, failure)):
			t.Errorf("%s: %s, want %q\n%s", text, f.Happened, failure, f.Ladder)
		}
	}
}

// The language grew within version 1, so its newer words are free as names.
func TestNewerWordsAreStillNames(t *testing.T) {
	p := finish(t, `version 1
handset at no not finding never does ssrc now nothing
set at ssrc timers.TFG1 = 1s
set at ssrc ssrc = 5
set ssrc ssrc = 6
at no: leave
at: leave
never does not: leave
expect at never says "not in a call"
expect at does not say "not in a call"
expect at says not within 1s
expect at says not
expect no finding are S1
expect no is S1
expect at has ssrc=5
expect ssrc has ssrc=6
at 1s
now: call
expect all have originator=now start_time=now
expect no finding`)
	if r := p.Result(); r.Failure != nil || r.Checked != 10 {
		t.Errorf("%d checked, %+v", r.Checked, r.Failure)
	}
}

func TestKeysReplayAndProtected(t *testing.T) {
	const talk = "version 1\nhandset keys replay\nkeys keys replay group\nkeys: press\nexpect replay has talker=keys\n"
	for lines, failure := range map[string]string{
		"expect keys replay have protected=true":                                    "",
		"expect keys has protected=no":                                              `protected="true"`,
		"expect keys sends RTP with protected=no":                                   "protected=yes",
		"replay Floor Deny from keys":                                               "no such frame",
		"replay RTP from keys\nexpect replay says \"a replay\"":                     "",
		"drop Floor Release\nkeys: release\nexpect replay keeps talker=keys for 1s": "",
	} {
		f := finish(t, talk+lines).Result().Failure
		if (f == nil) != (failure == "") || f != nil && !strings.Contains(f.Happened, failure) {
			t.Errorf("%q: got %+v, want %q", lines, f, failure)
		}
	}
}

func TestWhatALiveRunCannotCheckIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"expect no finding":           "",
		"expect bob has no finding":   "",
		"expect alice has no finding": "expects nothing of alice",
		"expect bob never says x":     "expects nothing of alice",
		"set bob ssrc = 1; expect alice sends Floor Granted with ssrc=bob": "",
		"set alice ssrc = 1; expect alice sends RTP":                       "chooses its own",
		"expect alice sends RTP with ssrc=alice":                           "chooses its own",
	} {
		s, err := Parse("t", []byte(head+"device alice\n"+strings.ReplaceAll(text, ";", "\n")))
		if err != nil {
			t.Fatal(err)
		}
		if err := new(Live).Check(s); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestFailureShowsItsLineAndTheLadder(t *testing.T) {
	f := finish(t, head+"split bob\nalice: call\nexpect bob is S3\nalice: leave").Result().Failure
	if f.Line != 6 || f.Expected != "expect bob is S3" || !strings.Contains(f.Ladder, "●──────×──────►     GROUP CALL ANNOUNCEMENT") {
		t.Errorf("%+v", f)
	}
}

func TestLadderOfAWholeScenarioEndsAtTheFault(t *testing.T) {
	f := finish(t, head+"expect bob never says \"not in a call\"\nbob: leave\nalice: call\nwait 10m").Result().Failure
	if f.Line != 4 || !strings.Contains(f.Ladder, "bob: leave") || strings.Contains(f.Ladder, "alice: call") {
		t.Errorf("%+v", f)
	}
}

func TestInterruptionIsNoPass(t *testing.T) {
	s, _ := Parse("t", []byte(head+"expect alice is S1"))
	p, _ := s.Start(1)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if p.Finish(ctx).Failure == nil {
		t.Error("it passed")
	}
}

func TestScenariosAsPeopleTypeThem(t *testing.T) {
	clean := head + "set bob timers.TFG12 = 2s\nalice bob: call peril\nwait 2s\nbob: cancel emergency\nexpect bob says \"no emergency\"\n"
	typed := "\ufeffVersion 1\r\n\tHandset alice,\u00a0bob # us\r\nOUTSIDER zed\r\nSet BOB Timers.tfg12=\"2s\"\r\n" +
		"Alice and Bob : Call  Peril # go\r\nWait 2 S \r\nbob:cancel emergency\r\nExpect Bob SAYS “No \u00a0Emergency”"
	var wide []byte
	for _, unit := range utf16.Encode([]rune(typed)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	want := finish(t, clean).Transcript()
	for _, text := range []string{typed, string(wide)} {
		if p := finish(t, text); p.Result().Failure != nil || p.Transcript() != want {
			t.Errorf("%q gave\n%s", text, p.Transcript())
		}
	}
}

func FuzzScenario(f *testing.F) {
	// TestSuitePasses plays these, so they are only a start for fuzzing.
	if goflag.Lookup("test.fuzz").Value.String() != "" {
		for _, name := range Suite.Names() {
			f.Add(builtin(f, name).Source)
		}
	}
	f.Add(head + "set zed ssrc = 1\nat 1s\nsend Floor Taken from zed with ssrc=bob\nexpect no finding\n" +
		"expect bob does not say x for 1s\nexpect all have ssrc=zed start_time=now-5s")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse("f", []byte(text))
		if err != nil {
			if bad, ok := errors.AsType[*Error](err); !ok || bad.Line < 1 || strings.Contains(err.Error(), "\x1b") {
				t.Fatalf("%q is no plain file:line error", err)
			}
			return
		}
		p, err := s.Start(1)
		if err != nil {
			t.Fatalf("it parsed, but does not start: %v", err)
		}
		for n := 0; n < 2000 && !p.Done() && p.Step(time.Hour); n++ {
		}
		if strings.Contains(p.Transcript(), "\x1b") {
			t.Fatal("the transcript has an escape")
		}
	})
}
