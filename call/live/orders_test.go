package live

import (
	"errors"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/wire/wiretest"
)

// slowRadio loads a clip only once it is sent the outcome.
func slowRadio(t *testing.T, lines ...string) (*Radio, chan<- error) {
	t.Helper()
	outcome := make(chan error)
	t.Cleanup(func() { close(outcome) }) // after Close, which must not wait for the load
	r := open(t, Options{})
	r.loadClip = func(string, uint8) (call.Clip, error) { return call.Clip{}, <-outcome }
	for _, line := range lines {
		if !r.Enter(t.Context(), line) {
			t.Fatalf("%q was not taken", line)
		}
	}
	return r, outcome
}

// nextAnswer is the next refusal or status.
func nextAnswer(t *testing.T, r *Radio) call.Event {
	t.Helper()
	for limit := time.After(20 * time.Second); ; {
		select {
		case e := <-r.Events():
			if e.Kind == call.EventRefused || e.Kind == call.EventStatus {
				return e
			}
		case <-limit:
			t.Fatal("no answer")
		}
	}
}

func TestCommandsKeepTheirTurnBehindALoad(t *testing.T) {
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	r, outcome := slowRadio(t, "call", "play slow.awb", "status")
	eventually(t, "the call starts during the load", func() bool { return r.Snapshot().InCall() })
	outcome <- errors.New("the disk is gone")
	if e := nextAnswer(t, r); e.Kind != call.EventRefused || e.Reason != "the disk is gone" {
		t.Errorf("first: %+v", e)
	}
	if e := nextAnswer(t, r); e.Kind != call.EventStatus {
		t.Errorf("second: %+v", e)
	}
}

func TestAnEmergencyDoesNotWaitForALoad(t *testing.T) {
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	r, _ := slowRadio(t, "play a.awb", "play b.awb", "call emergency", "status")
	for _, name := range []string{"a.awb", "b.awb"} {
		if e := nextAnswer(t, r); !strings.Contains(e.Text, name) || e.Reason != errOvertaken.Error() {
			t.Errorf("%s: %+v", name, e)
		}
	}
	if e := nextAnswer(t, r); e.Status == nil || e.Status.CallState == "S1" {
		t.Errorf("after the emergency: %+v", e)
	}
}
