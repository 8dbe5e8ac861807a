package e2e

import (
	"strings"
	"testing"
)

// Whether the answer is then in time, within 120 ms, is up to the host.
func TestHandsetsWithNoProfileReachEachOtherByName(t *testing.T) {
	if !isolated(t) {
		return
	}
	a, b := startHandset(t), startHandset(t)
	a.do("private unit-3")
	b.awaitText("sent", "PRIVATE CALL RINGING")
	a.awaitText("received", "PRIVATE CALL RINGING")
}

func TestPrivateCallBroadcastAndAlert(t *testing.T) {
	if !isolated(t) {
		return
	}
	a := startHandset(t, "--profile", writeProfile(t, "unit-2", "[[contact]]\nid = 'sip:unit-3@example.org'\naddress = '127.0.0.3'"))
	b := startHandset(t, "--profile", writeProfile(t, "unit-3", ""))

	a.do("private unit-3")
	b.until(has(`"ringing":true`))
	b.do("accept")
	b.until(has(`"call_state":"P4"`))
	b.do("press\nupgrade emergency")
	a.until(has(`"type_state":"Q2"`, `"talker":"sip:unit-3@example.org"`))
	b.do("release\ncancel emergency")
	a.until(has(`"type_state":"Q1"`))
	a.do("leave")
	b.until(lacks(`"call_state":"P4"`))

	a.do("broadcast")
	b.until(has(`"call_state":"B2"`, `"talker":"sip:unit-2@example.org"`))
	b.do("press")
	if e := b.await("refused"); !strings.Contains(e.Reason, "broadcast") {
		t.Errorf("a listener's PTT: %s", e.line)
	}
	a.do("release")
	b.until(lacks(`"broadcasts"`))

	b.do("location 48.137, 11.575\nalert")
	a.until(has(`"location":"48.137, 11.575"`))
	b.until(has(`"acknowledged":["sip:unit-2@example.org"]`))
	b.do("cancel alert")
	a.until(lacks(`"alerts"`))
}
