package call_test

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire/floor"
	"talkaround/wire/mcxml"
)

// labWorld has the lab server on the air.
func labWorld(t failer, seed uint64) *world { return labWorldWith(t, seed, nil) }

// labWorldWith gives the server keys, and its profile options.
func labWorldWith(t failer, seed uint64, ring *keys.Ring, options ...option) *world {
	p := profile.Builtin(id("server"))
	for _, o := range options {
		o(p)
	}
	w := seededWorld(t, seed)
	w.server = netip.AddrPortFrom(foreignAddress.Addr(), air.SIPPort)
	n, err := w.AddServerWithKeys(p, ring, w.server.Addr())
	if err != nil {
		t.Fatalf("%v", err)
	}
	w.radios[n] = &radio{Node: n, w: w, name: "server"}
	return w
}

// labTeam makes handsets that are online with the lab server.
func labTeam(t *testing.T) (w *world, alice, bob *radio) {
	w = labWorld(t, 1)
	alice, bob = w.add("alice"), w.add("bob")
	alice.then("online")
	bob.then("online")
	return w, alice, bob
}

// fewKeepalives is for a long wait in which coverage is not the subject.
func fewKeepalives(p *profile.Profile) { p.Server.Keepalive = 20 * sec }

func isRequest(p call.Packet, method string) bool { return bytes.HasPrefix(p.Data, []byte(method+" ")) }

// dropSIP loses the requests of a method.
func (w *world) dropSIP(method string) {
	w.Blocks = func(_, _ *air.Node, p call.Packet) bool { return isRequest(p, method) }
}

func TestACancelOfAPerilNeverEndsTheEmergencyThatOvertookIt(t *testing.T) {
	for seed := range sample[uint64](8) { // either side may be the first to retry
		w := labWorld(t, seed)
		alice, bob := w.add("alice"), w.add("bob")
		bob.then("online")
		alice.then("online", "call peril")
		bob.do("upgrade emergency")
		w.Run(ms)
		alice.do("cancel peril")
		w.Run(10 * sec)
		if bob.is("T1"); alice.status().LastChangeUser != id("bob") {
			t.Errorf("seed %d: alice shows %s as having set the type", seed, alice.status().LastChangeUser)
		}
		alice.is("T1")
	}
}

func TestAffiliationAndAliasAreLearntAfterALostNotify(t *testing.T) {
	w := labWorld(t, 1)
	alice := w.add("alice")
	w.dropSIP("NOTIFY")
	alice.do("alias "+id("chief"), "online")
	w.Run(40 * sec)
	w.Blocks = nil
	w.Run(15 * sec)
	equal(w, "affiliations", len(alice.status().Server.Affiliated), 2)
	equal(w, "alias active", alice.status().Server.AliasActive, true)
}

func TestAnAliasGivenUpOutOfCoverageIsFreed(t *testing.T) {
	w, alice, bob := labTeam(t)
	alice.then("alias " + id("chief"))
	alice.NoCoverage = true
	w.Run(15 * sec)
	alice.do("alias none")
	alice.NoCoverage = false
	w.Run(10 * sec)
	bob.then("alias " + id("chief"))
	equal(w, "bob has the alias", bob.status().Server.AliasActive, true)
}

func TestARejoinThatCallsAfreshDuringOurAlertIsAnEmergency(t *testing.T) {
	_, alice, bob := labTeam(t)
	alice.then("alert", "rejoin")
	bob.is("T1")
}

func TestACallThatOvertakesAJoinDuringOurAlertIsAnEmergency(t *testing.T) {
	w := newWorld(t)
	alice := w.add("alice")
	alice.do("alert", "join", "call")
	w.Run(sec)
	alice.is("S3", "T1")
}

func TestCancelAndLeaveReachTheOnlyCallThoughItIsOffNetwork(t *testing.T) {
	w := labWorld(t, 1)
	alice, bob := w.add("alice", mayCancel), w.add("bob")
	alice.then("online")
	bob.then("call peril")
	alice.then("cancel peril")
	bob.is("T2")
	alice.then("leave")
	equal(w, "alice's off-network call", alice.status().OtherMode[0].CallState, "S6")
}

func TestAnEmergencyThatSIPConfirmedOutlastsAMissingIndicator(t *testing.T) {
	w, alice, f := withForeign(t)
	alice.then("online", "call", "call")
	w.Run(sec)
	f.floor(floor.Message{Type: floor.Idle, Indicator: floor.Emergency})
	f.within(f.last("INVITE"), "INVITE", f.sdp(), infoPart(mcxml.Info{Emergency: new(true), CallingUser: id("bob")}))
	f.floor(floor.Message{Type: floor.Idle})
	w.Run(sec)
	alice.is("T1")
	equal(w, "who raised it", alice.status().LastChangeUser, id("bob"))
}

func TestGroupMediaOnOurSIPPortNumberIsNotSIP(t *testing.T) {
	w := labWorld(t, 1)
	w.server = netip.AddrPort{}
	alice := w.add("alice")
	bob := w.add("bob", func(p *profile.Profile) { p.Groups[0].MediaPort, p.Groups[0].FloorPort = 5068, 5070 })
	alice.do("alias " + id("chief"))
	bob.then("call", "press")
	alice.said(call.EventReceived, "Floor Taken")
}

func TestALostOfflineIsNotRepeatedOnceOnlineAgain(t *testing.T) {
	w, alice, bob := labTeam(t)
	alice.NoCoverage = true
	alice.do("offline")
	w.Run(10 * ms)
	alice.NoCoverage = false
	alice.then("online", "status")
	bob.then("call")
	alice.is("S3")
}

func TestAffiliationReturnsAfterTheServerForgotUsInAShortGap(t *testing.T) {
	w, alice, bob := labTeam(t)
	// A second handset with alice's ID and address de-registers her.
	twin, _ := w.Add(call.Config{Profile: profile.Builtin(id("alice")), Server: w.server, Address: alice.Address})
	w.radios[twin] = &radio{Node: twin, w: w, name: "twin"}
	alice.NoCoverage = true
	w.radios[twin].then("online", "offline")
	twin.NoCoverage = true
	w.Run(6 * sec) // her OPTIONS goes unanswered, but not the REGISTER after it
	alice.NoCoverage = false
	w.Run(20 * sec)
	bob.then("call")
	alice.is("S3")
}

func TestATalkerWhoIsNeverHeardIsNotShownForEver(t *testing.T) {
	w, alice, f := withForeign(t)
	alice.then("online", "call", "status")
	f.floor(floor.Message{Type: floor.Taken, User: id("bob")})
	w.Run(sec)
	equal(w, "the talker", alice.status().Talker, id("bob"))
	w.Run(10 * sec)
	equal(w, "the talker", alice.status().Talker, "")
}

func TestTheServerEndsAnEmergencyThatOnlyTheFloorTold(t *testing.T) {
	w, alice, bob := labTeam(t)
	alice.then("call")
	w.Blocks = func(from, _ *air.Node, p call.Packet) bool { return from == bob.Node && nameOf(p) == "ACK" }
	bob.then("upgrade peril")
	alice.then("upgrade emergency", "press", "release")
	w.Run(3 * sec)
	bob.is("T1")
	alice.then("cancel emergency")
	w.Blocks = nil
	w.Run(10 * sec)
	bob.is("S3", "T2")
}

func TestTinyTimersStartNoStorm(t *testing.T) {
	w := labWorld(t, 1)
	alice := w.add("alice", func(p *profile.Profile) {
		p.Timers[profile.TFG3], p.Server.Timeout = 50*time.Microsecond, 50*time.Microsecond
	})
	alice.NoCoverage = true
	alice.do("call", "online")
	w.Run(100 * ms)
	for _, name := range []string{"GROUP CALL PROBE", "REGISTER"} {
		if n := len(alice.packets(name)); n == 0 || n > 101 {
			t.Errorf("%d %s frames in 100 ms", n, name)
		}
	}
}
