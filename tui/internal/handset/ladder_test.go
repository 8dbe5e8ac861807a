package handset

import (
	"net/netip"
	"regexp"
	"testing"

	"talkaround/call"
	"talkaround/wire"
)

func TestHandsetHasTheLadder(t *testing.T) {
	t.Parallel()
	_, alice, bob := pair(t)
	alice.press("c", "v")
	alice.sees("Ladder", "↻1 PROBE", "ANNOUNCEMENT")
	bob.press(" ", " ")
	alice.sees("bob", "Floor Request")
	alice.press("home", "enter")
	alice.sees("Message type")
	alice.press("esc", "/floor", "enter")
	alice.misses("PROBE")
	alice.press(" ", "esc", "esc")
	alice.did("call; ptt")
	alice.sees("Timers")
}

func TestHandsetShowsAFindingBesideItsFrame(t *testing.T) {
	t.Parallel()
	r, alice, _ := pair(t)
	group := netip.AddrPortFrom(alice.profile.Groups[0].Address, wire.Port)
	r.air = append(r.air, call.Packet{From: netip.MustParseAddrPort("10.0.0.9:8809"), To: group, Data: []byte{2}, TTL: 255})
	alice.press("v")
	if !regexp.MustCompile(`●─+► +ANNOUNCEMENT.*\n.*└ error.*\n.*└ dropped`).MatchString(alice.view()) {
		t.Errorf("no frame with its finding in:\n%s", alice.view())
	}
}
