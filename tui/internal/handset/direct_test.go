package handset

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/tui/internal/screentest"
)

// acquainted is two users who have heard each other, in a call on north.
func acquainted(t *testing.T) (r *room, alice, bob *user) {
	r, alice, bob = pair(t)
	alice.press("c", " ", " ")
	bob.press(" ", " ")
	alice.done, bob.done = nil, nil
	return r, alice, bob
}

func TestPrivateCallFromThePicker(t *testing.T) {
	t.Parallel()
	_, alice, bob := acquainted(t)
	alice.press("d")
	alice.sees("> bob", "heard", "(•) manual")
	alice.press("enter")
	alice.did("private sip:bob@example.org manual")
	alice.sees("PRIVATE call to bob · ringing there", "P2", "Q0", "PTT goes to the private call with bob", "CALL on north")
	bob.sees("PRIVATE call from alice · RINGING", "a accepts", "PTT goes to group north")
	bob.press("a", " ")
	bob.sees("PRIVATE call with alice", "P4", "Q1", "TFP5", "YOU ARE TALKING")
	alice.sees("bob is talking")
	alice.press("e")
	alice.sees("Raise EMERGENCY in the private call with bob?")
	alice.press("Y")
	bob.sees("EMERGENCY private call with alice · set by alice", "Q2", "TFP8")
	alice.press("n")
	alice.sees("PTT goes to group north", "▲ EMERGENCY private call with bob")
	alice.press("n", "x", "Y")
	bob.sees("PRIVATE EMERGENCY OVER", "Q1")
	alice.press("l")
	bob.press(" ")
	bob.sees("PRIVATE CALL OVER", "PTT goes to group north")
}

func TestWhyAPrivateCallFailedStays(t *testing.T) {
	t.Parallel()
	r, alice, bob := acquainted(t)
	alice.press(":", "priv", "tab", "tab", "enter")
	alice.did("private bob")
	bob.press("r")
	bob.press("e", "Y")
	r.wait(time.Minute)
	for _, page := range []string{"?", "u", "z", "d"} {
		alice.press(page)
		alice.sees("PRIVATE CALL OVER", "OVER  bob rejected the call")
	}
}

func TestPickerTakesContactsNamesAndModes(t *testing.T) {
	t.Parallel()
	_, alice, bob := pair(t, func(p *profile.Profile) {
		p.Contacts = []profile.Contact{{Name: "chief", ID: "sip:c@example.org"}, {Name: "medic", ID: "sip:m@example.org"}}
	})
	alice.press("d", "enter")
	alice.sees("nobody heard yet")
	alice.press("x emergency", "enter", "esc", "d", "z", "e", "d", "enter")
	alice.did("private zed manual")
	alice.sees("REFUSED")
	bob.press("d", "down", "down", "tab", "right", "enter")
	bob.sees("Place an EMERGENCY private call to medic? Press Y")
	bob.did("")
	bob.press("Y")
	bob.did("private sip:m@example.org auto emergency")
}

func TestQuestionDoesNotFollowPTTToAnotherCall(t *testing.T) {
	t.Parallel()
	_, alice, bob := acquainted(t)
	alice.types("private bob auto")
	alice.press("e")
	bob.press("l")
	alice.press("Y")
	alice.did("private bob auto")
}

func TestGroupPerilIsCancelledFromAPrivateCall(t *testing.T) {
	t.Parallel()
	_, alice, bob := acquainted(t)
	bob.press("i", "Y")
	alice.types("private bob auto")
	alice.sees("PRIVATE call with bob", "▲ IMMINENT PERIL on north")
	alice.press("x", "Y")
	alice.sees("BACK TO BASIC", "PTT goes to the private call with bob")
	alice.misses("▲ IMMINENT PERIL")
}

func TestBroadcast(t *testing.T) {
	t.Parallel()
	r, alice, bob := pair(t)
	carol := r.join("carol", func(p *profile.Profile) { p.User.BroadcastAckRequired = true })
	alice.press("b")
	alice.sees("BROADCAST by you on north", "B2", "TFB2", "YOU ARE TALKING", "PTT goes to your broadcast")
	carol.sees("BROADCAST by alice on north · RINGING", "a accept")
	carol.press("r")
	carol.sees("you are not in it")
	bob.press(" ")
	bob.sees("REFUSED", "PTT is locked by the broadcast on north", "alice is talking")
	bob.press("n")
	bob.sees("PTT goes to group north", "▲ BROADCAST by alice")
	bob.press("n")
	bob.sees("PTT is locked")
	alice.press(" ")
	bob.sees("no call on north", "PTT goes to group north")
}

func TestBroadcastFadesWhenItsOriginatorVanishes(t *testing.T) {
	t.Parallel()
	r, alice, bob := pair(t)
	alice.press("b")
	r.users = []*user{bob}
	r.wait(13 * time.Second)
	bob.sees("PTT goes to group north", "no longer heard")
}

func TestNextCallReachesABroadcastBesideTheGroupCall(t *testing.T) {
	t.Parallel()
	_, alice, bob := pair(t)
	alice.press("c", "b")
	bob.sees("PTT is locked")
	bob.press("n")
	bob.sees("PTT goes to group north", "basic call")
	bob.press("n")
	bob.sees("PTT is locked")
}

func TestAlert(t *testing.T) {
	t.Parallel()
	r, alice, bob := pair(t, func(p *profile.Profile) { p.User.Organization = "Station 4" })
	bob.types("location 48.137,11.575")
	bob.press("!", "!", "y")
	bob.did("location 48.137,11.575")
	bob.press("Y")
	bob.sees("YOUR ALERT is up on north · acknowledged by alice", "E2", "TFE2")
	r.wait(12 * time.Second)
	alice.press("u")
	alice.sees("ALERT from bob on north", "sip:bob@example.org on north", "Station 4", "48.137", "(12 s)", "TFE1", "Acknowledged")
	alice.press("k")
	alice.sees("you have no alert up on north")
	bob.press("q")
	bob.sees("Quit while your ALERT is up?")
	bob.press("k", "Y")
	bob.sees("ALERT CANCELLED")
	alice.sees("Nobody has an emergency alert up")
}

// swamp puts more on a screen than any window has room for; odd is in every
// text that a peer chooses.
func swamp(u *user, odd string) {
	s := &u.screen.snapshot
	s.Target = call.TargetPrivate
	for i := range 12 {
		id := fmt.Sprintf("sip:%d%s@example.org", i, odd)
		p := call.PrivateStatus{Peer: id, Caller: id, CallState: "P4", Selected: i == 0, Emergency: i > 9}
		if p.Talker = id; i%2 == 1 {
			p.CallState, p.Ringing = "P5", true
		}
		s.PrivateCalls = append(s.PrivateCalls, p)
		s.Broadcasts = append(s.Broadcasts, call.BroadcastStatus{Name: "south", CallState: "B2", Originator: id})
		s.Alerts = append(s.Alerts, call.AlertStatus{Name: "north", User: id, Organization: odd, Location: odd, Acknowledged: []string{id}, Since: s.Now})
	}
}

func TestManyAtOnceAreSummedUp(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	for name, keys := range pages {
		t.Run(name, func(t *testing.T) {
			u := busy(t, "sip:bob@example.org")
			u.press(keys...)
			swamp(u, "x")
			u.sees("3 EMERGENCY: north, 10x (private), 11x (private)", "12 ALERT", "IMMINENT PERIL on south", "5 RINGING",
				"PTT goes to the private call with 0x")
			for height := 1; height < 50; height += screentest.Stride() {
				screentest.Shows(t, u.resize(80, height), "EMERGENCY", "ALERT", "PERIL")
				u.resize(3*height-3, 24)
			}
		})
	}
}

func TestPeerCannotAddWordsToACommand(t *testing.T) {
	t.Parallel()
	u := busy(t, "sip:bob emergency")
	if users := u.screen.users(); len(users) != 0 {
		t.Errorf("the picker offers %+v", users)
	}
	swamp(u, " emergency ")
	if next := strings.Join(u.screen.face().NextCall(), "; "); next != "group north" {
		t.Errorf("the next call is %q", next)
	}
}
