package handset

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/server"
	"talkaround/profile"
	"talkaround/tui/internal/rows"
	"talkaround/tui/internal/screentest"
	"talkaround/tui/internal/text"
)

var serverAddress = netip.MustParseAddrPort("127.0.0.1:5060")

// served is three users who are online, alice and bob with aliases.
func served(t *testing.T, changes ...func(*profile.Profile)) (r *room, alice, bob, carol *user) {
	r = &room{t: t}
	port := func(n uint16) netip.AddrPort { return netip.AddrPortFrom(serverAddress.Addr(), n) }
	lab := profile.Builtin("sip:lab")
	for _, change := range changes {
		change(lab)
	}
	var err error
	if r.server, err = server.New(server.Config{Profile: lab, SIP: serverAddress, Voice: port(5062), Floor: port(5064)}); err != nil {
		t.Fatal(err)
	}
	alice, bob, carol = r.join("alice", changes...), r.join("bob", changes...), r.join("carol", changes...)
	for _, u := range r.users {
		u.sees("PTT goes to group north · off-network")
		u.press("O")
	}
	alice.types("alias sip:engine5@example.org")
	bob.types("alias sip:chief@example.org")
	return r, alice, bob, carol
}

func TestLosingCoverageAndRejoining(t *testing.T) {
	t.Parallel()
	r, alice, bob, carol := served(t)
	alice.sees("PTT goes to group north · on-network", "online · alias engine5 · affiliated to north, south")
	bob.press("c")
	alice.sees("basic call on north", "in the call", "U: has no permission")
	alice.misses("S3")

	alice.uncovered = true
	r.wait(15 * time.Second)
	alice.sees("OUT OF COVERAGE", "PTT goes to group north · off-network")
	alice.misses("to rejoin")
	r.wait(time.Minute)
	alice.sees("lost the server's call")
	alice.press("?")
	alice.sees("OUT OF COVERAGE")
	alice.press("esc")
	bob.press("e", "Y", " ")
	bob.sees("YOU ARE TALKING", "LIVE")

	alice.uncovered = false
	r.wait(15 * time.Second)
	alice.sees("press j to rejoin the call on north")
	alice.misses("▲ OUT OF COVERAGE")
	alice.press("j")
	alice.sees("EMERGENCY call on north", "bob (chief) is talking", "· on-network")
	alice.misses("to rejoin")
	alice.misses("set by  ")
	carol.press("z")
	carol.sees("engine5")

	bob.press(" ", "x", "Y")
	alice.sees("BACK TO BASIC", "basic call on north")
	alice.press("O")
	alice.sees("Leave the server's call and go offline?")
	alice.press("Y")
	alice.sees("north · off-network", "no call on north")
	alice.misses("Server")
}

func TestARefusedRejoinIsExplained(t *testing.T) {
	t.Parallel()
	_, alice, bob, carol := served(t)
	bob.press("c")
	for _, u := range []*user{alice, bob, carol} {
		u.press("l")
	}
	alice.press("j")
	alice.sees("REFUSED", "over")
	alice.misses("to rejoin")
}

func TestACallInTheOtherModeHasAStrip(t *testing.T) {
	t.Parallel()
	r, alice, bob, _ := served(t)
	alice.press("J")
	alice.sees("REFUSED  there is no off-network call")
	bob.uncovered = true
	r.wait(15 * time.Second)
	bob.press("2", "e", "Y")
	bob.sees("EMERGENCY call on south", "OUT OF COVERAGE", "south · off-network")
	alice.sees("▲ EMERGENCY on south · off-network", "J joins", "group north · on-network")
	alice.press("J")
	alice.sees("EMERGENCY call on south", "group south · off-network")
}

func TestSIPIsReadableAndKeepAlivesAreNotInTheWay(t *testing.T) {
	t.Parallel()
	r, alice, _, _ := served(t)
	alice.press("c")
	r.wait(time.Minute)
	alice.screen.height = 100
	for _, page := range []string{"z", "v"} {
		alice.press(page)
		alice.sees("INVITE")
		alice.misses("OPTIONS")
	}
	alice.sees("server")
	alice.press("f", "f", "f", "f")
	alice.sees("with keep-alives", "OPTIONS")
	alice.press("v", "f", "f")
	alice.sees("frames only", "OPTIONS")
	alice.press("/", "INVITE: to", "enter", "up", "home", "enter")
	alice.sees("\n INVITE sip:mcptt@example.org SIP/2.0\n", "\n m=audio ", "\n   <session-type>prearranged</session-type>\n")
}

func TestAliasesStayTextAtEverySize(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	_, alice, bob, _ := served(t)
	bob.press(" ")
	for _, hostile := range screentest.Hostile {
		for _, state := range []call.State{call.Registering, call.Online, call.OutOfCoverage} {
			alice.screen.refresh()
			s := &alice.screen.snapshot
			s.TalkerAlias = hostile
			s.Server = &call.ServerStatus{State: state, Alias: hostile, Affiliated: []string{hostile}}
			s.OtherMode = []call.GroupStatus{{Name: "north", Mode: call.OffNetwork, CallType: "peril", FloorStatus: s.FloorStatus}}
			for width := 0; width < 145; width += screentest.Stride() {
				screentest.OnlyText(t, alice.resize(width, 2+width/3))
			}
			screentest.Shows(t, alice.resize(80, 24), " bob ("+text.Safe(hostile)[:3], "· on-network")
		}
	}
}

func TestNamesMakeNoEmergency(t *testing.T) {
	t.Parallel()
	_, alice, bob, _ := served(t, func(p *profile.Profile) { p.Groups[0].ID = "sip:emergency-desk@example.org" })
	bob.types("alias sip:peril@example.org")
	bob.press("c", " ")
	alice.sees("bob (peril) is talking")
	urgent := func(r *rows.Row) bool { return r.Tone != rows.Plain }
	if all := alice.screen.history.Rows(); slices.ContainsFunc(all, urgent) {
		t.Errorf("a basic call has the urgent row %q", all[slices.IndexFunc(all, urgent)].Detail)
	}
	if bob.press("e", "Y"); !slices.ContainsFunc(alice.screen.history.Rows(), urgent) {
		t.Error("an emergency has no urgent row")
	}
}
