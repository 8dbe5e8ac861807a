package e2e

import (
	"strings"
	"testing"

	"talkaround/wire"
)

func TestHeadersOnTheWire(t *testing.T) {
	if !isolated(t) {
		return
	}
	air := sniff(t)
	h := startHandset(t)
	h.do("press")
	basic := air.await(announced(wire.BasicGroupCall))
	basicVoice := air.await(voice)
	h.do("upgrade emergency")
	urgent := air.await(announced(wire.EmergencyGroupCall))
	urgentVoice := air.await(voice)
	for _, s := range []sighting{basic, basicVoice, urgent, urgentVoice} {
		if s.ttl != 255 || s.from.Addr().String() != "127.0.0.2" || s.from.Port() != s.to.Port() {
			t.Errorf("from %s to %s with TTL %d", s.from, s.to, s.ttl)
		}
	}
	if basic.dscp == 0 || urgent.dscp <= basic.dscp || basicVoice.dscp != basic.dscp || urgentVoice.dscp != urgent.dscp {
		t.Errorf("DSCP: basic %d, its voice %d; emergency %d, its voice %d", basic.dscp, basicVoice.dscp, urgent.dscp, urgentVoice.dscp)
	}
}

func TestGarbageAndOtherGroups(t *testing.T) {
	if !isolated(t) {
		return
	}
	elsewhere := startHandset(t, "--profile", writeFile(t, `user.id = "sip:far@example.org"
[[group]]
id = "sip:fire-north@example.org"
address = "239.255.9.9"`))
	h, conn := startHandset(t), onLoopback(t, "127.0.0.50")
	elsewhere.do("call emergency")
	elsewhere.until(inCall("emergency"))
	for _, junk := range []string{"", "\xff", "\x02\x00", "\x01\xff\xff\x1b[2J", strings.Repeat("\x02", 60000)} {
		transmit(t, conn, north, []byte(junk))
		if e := h.await("dropped"); e.Reason == "" || !strings.Contains(e.line, "127.0.0.50") {
			t.Errorf("%.10q: %.300s", junk, e.line)
		}
	}
	if e := h.until(func(event) bool { return true }); e.CallState != "S1" || h.count("received", "ANNOUNCEMENT") > 0 {
		t.Errorf("a call on another address was heard: %s", e.line)
	}
}

func TestIPv6OverVeth(t *testing.T) {
	if !isolated(t) {
		return
	}
	linkVeth(t)
	path := writeFile(t, `user.id = "sip:alice@example.org"
[[group]]
id = "sip:north@example.org"
address = "ff02::8809"
refresh_interval = "1s"`)
	alice := startHandset(t, "--profile", path, "--interface", "va")
	bob := startHandset(t, "--profile", path, "--address", "fe80::b", "--user", "sip:bob@example.org")
	alice.do("call peril")
	bob.until(inCall("peril"))
	bob.do("press")
	alice.until(func(e event) bool { return e.Talker == "sip:bob@example.org" })
	if alice.count("received", "[fe80::b]") == 0 || alice.count("finding", "") > 0 {
		t.Errorf("alice saw %v", alice.seen)
	}
}
