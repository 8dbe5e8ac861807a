package scripts

import (
	"strings"
	"testing"
)

const (
	served   = "version 1\nserver lab\nhandset alice bob\n"
	inAPeril = served + "all: online\nexpect all have affiliated=2\nbob: call peril\n"
)

func TestMistakesAboutTheServer(t *testing.T) {
	for text, want := range map[string]string{
		head + "coverage off alice":                      "there is no server",
		head + "alice: online":                           "there is no server",
		head + "server a b":                              "at most one",
		served + "server second":                         "at most one",
		served + "lab: call":                             "is the server",
		served + "device lab":                            "is the server",
		served + "coverage alice":                        "off, on",
		served + "expect lab is S3":                      "send or say",
		served + "expect lab sends 200 OK":               "status alone",
		served + "expect lab sends INVTE":                `did you mean "INVITE"`,
		served + "expect lab sends 200 with call_id=1":   "not a field",
		served + "expect alice has mode=on":              "on-network",
		served + "set lab group.members = alice bbo":     `did you mean "bob"`,
		served + "set lab group.max_participants = 0":    "1 to 256",
		served + "set alice server.address = 10.0.0.1:1": "cannot be set",
		served + "send INVITE from alice":                "by hand",
	} {
		if _, err := Parse("f", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), "f:4: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want f:4 and %q", text, err, want)
		}
	}
}

func TestExpectationsOnTheServerCanFail(t *testing.T) {
	for text, want := range map[string]string{
		"expect alice is out-of-coverage":                    "alice is online",
		"expect alice has mode=off-network":                  `mode="on-network"`,
		"expect alice has talker_alias=sip:x@y":              `talker_alias=""`,
		"expect alice has rejoin=fire-north":                 `rejoin="none"`,
		"expect alice is listening":                          "alice is in",
		"expect lab sends 404":                               "no such frame",
		"expect lab sends INVITE to bob":                     "no such frame",
		"expect lab sends INVITE with emergency_ind=yes":     "had emergency_ind=no",
		"expect lab sends Floor Revoke with cause=2":         "no such frame",
		"wait 1s\nair clean\nexpect lab sends 200 within 9s": "no such frame",
	} {
		if f := finish(t, inAPeril+text).Result().Failure; f == nil || !strings.Contains(f.Happened, want) {
			t.Errorf("%q: got %+v, want %q", text, f, want)
		}
	}
}

func TestKeepAlivesShowOnlyWhenExpected(t *testing.T) {
	if ladder := finish(t, inAPeril+"expect alice stays online for 20s").Transcript(); strings.Contains(ladder, "OPTIONS") || !strings.Contains(ladder, "INVITE") {
		t.Errorf("want the call and no keep-alive:\n%s", ladder)
	}
	if ladder := finish(t, inAPeril+"expect alice sends OPTIONS within 20s").Transcript(); !strings.Contains(ladder, "OPTIONS") {
		t.Errorf("the keep-alive is missing:\n%s", ladder)
	}
}

func TestAServerIsNotPlayedLive(t *testing.T) {
	err := (&Live{Role: "alice"}).Check(builtin(t, "server-rejoin-peril"))
	if err == nil || !strings.Contains(err.Error(), "it has a server") {
		t.Errorf("got %v", err)
	}
}

func TestNewerKeywordsAreStillNames(t *testing.T) {
	if f := finish(t, "version 1\nhandset server coverage\nserver: call\nexpect server coverage agree").Result().Failure; f != nil {
		t.Errorf("%+v", f)
	}
}

func TestTheFloorTimersOfAServersCallCanBeExpected(t *testing.T) {
	p := finish(t, inAPeril+"wait 1s\nbob: press\nwait 1s\nexpect alice has T103=running\nbob: release\nwait 1s\n"+
		"coverage off bob\nbob: press\nexpect bob has T101=running T100=stopped")
	if f := p.Result().Failure; f != nil {
		t.Errorf("%+v", f)
	}
}
