package handset

import (
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/tui/internal/screentest"
	"talkaround/wire"
)

func TestTalkAndQueue(t *testing.T) {
	t.Parallel()
	r, alice, bob := pair(t)
	carol := r.join("carol")
	alice.sees("sip:alice@example.org", "lo 127.0.0.2", "no profile", "no call on north", "S1", "T0", "nobody yet")
	alice.press(" ")
	alice.sees("YOU ARE TALKING", "basic call on north", "S3", "T2", "O: has permission", "T206")
	bob.sees("alice is talking", "alice now")
	if bob.bells.String() != "\a" || alice.bells.Len() != 0 {
		t.Errorf("bells: the called had %q, the caller %q", &bob.bells, &alice.bells)
	}
	bob.press(" ")
	carol.press(" ")
	carol.sees("you are #2", "O: queued")
	alice.sees("bob, carol")
}

func TestAnEmergencyThatIsQueuedSaysWhy(t *testing.T) {
	t.Parallel()
	r, alice, bob := pair(t)
	alice.press(" ")
	bob.press("e", "Y", " ")
	r.wait(25 * time.Second)
	bob.sees("you are #1", "QUEUED  An emergency cuts no talker off: only a higher floor priority does")
	alice.press(" ")
	bob.sees("YOU ARE TALKING")
	bob.misses("QUEUED")
}

func TestEmergencyCountsDownAndIsCancelled(t *testing.T) {
	t.Parallel()
	r, alice, bob := pair(t)
	alice.press("c", "e")
	alice.sees("Raise EMERGENCY on north? Press Y")
	alice.press("Y")
	bob.sees("EMERGENCY call on north · set by alice at 09:00:0", "T1", "TFG13", "4:1", "x cancel emergency")
	r.wait(time.Minute)
	bob.sees("3:1")
	bob.press("x", "Y")
	bob.sees("basic call on north · set by you", "TFG11", "BACK TO BASIC")
	alice.sees("basic call on north · set by bob")
}

func TestAccidentsRaiseNothing(t *testing.T) {
	t.Parallel()
	for name, keys := range map[string][]string{
		"the same key twice": {"e", "e"},
		"a small y":          {"e", "y"},
		"enter":              {"e", "enter", "Y"},
		"escape":             {"i", "esc", "Y"},
		"one message":        {"eY"},
		"text after the key": {"e", "Yes", "Y"},
	} {
		t.Run(name, func(t *testing.T) {
			_, alice, _ := pair(t)
			alice.press(keys...)
			alice.did("")
		})
	}
	r, alice, _ := pair(t)
	alice.press("e")
	r.wait(5 * time.Second)
	alice.sees("Not confirmed")
	alice.press("Y", "e")
	alice.screen.Update(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune("Y"), Paste: true})
	r.wait(time.Second)
	for _, part := range []string{"plan", " ", "e", "Y"} { // a paste that the terminal does not mark
		alice.screen.Update(screentest.Key(part))
	}
	alice.did("")
}

func TestHeldSpaceDoesNotChatter(t *testing.T) {
	t.Parallel()
	r, alice, _ := pair(t)
	alice.press(" ")
	for range 20 {
		alice.screen.Update(screentest.Key(" "))
		r.wait(30 * time.Millisecond)
	}
	alice.did("ptt; ptt")
	alice.sees("Tap Space")
}

func TestRefusalShowsOnEveryPage(t *testing.T) {
	t.Parallel()
	_, alice, bob := pair(t, func(p *profile.Profile) { p.User.Allow.CancelPeril = false })
	alice.press("i", "Y")
	bob.press("x", "Y")
	bob.sees("REFUSED", "cancel_peril", "IMMINENT PERIL call on north")
	for _, page := range []string{"z", "?", "enter", "enter"} {
		bob.press(page)
		bob.sees("REFUSED", "cancel_peril", "IMMINENT PERIL call on north")
	}
}

func TestOtherGroupsEmergencyIsNeverHidden(t *testing.T) {
	t.Parallel()
	_, alice, bob := pair(t)
	alice.press("2", "e", "Y")
	for _, key := range []string{"?", "esc", "enter", "esc", "z", "z", ":", "esc", "e", "esc"} {
		bob.press(key)
		bob.sees("EMERGENCY on south · set by alice", "press 2")
	}
	for height := 1; height < 24; height++ {
		bob.screen.Update(tea.WindowSizeMsg{Width: 30, Height: height})
		bob.sees("EMERGENCY on south")
	}
}

func TestRinging(t *testing.T) {
	t.Parallel()
	_, alice, bob := pair(t, func(p *profile.Profile) { p.User.AckRequired = true })
	alice.press("c")
	bob.sees("RINGING", "a accept", "TFG4")
	bob.press("a", "l")
	bob.sees("you are not in it", "S6", "TFG5")
}

func TestMouseHoldsPTT(t *testing.T) {
	t.Parallel()
	r, alice, _ := pair(t)
	mouse := func(action tea.MouseAction, x, y int) {
		alice.screen.Update(tea.MouseMsg{X: x, Y: y, Button: tea.MouseButtonLeft, Action: action})
		r.wait(time.Second)
	}
	mouse(tea.MouseActionPress, 40, 20)
	mouse(tea.MouseActionRelease, 40, 20)
	alice.did("")
	before, _, _ := strings.Cut(alice.view(), "PTT   ")
	mouse(tea.MouseActionPress, len(before)-strings.LastIndex(before, "\n"), strings.Count(before, "\n"))
	alice.sees("YOU ARE TALKING")
	alice.press("?")
	mouse(tea.MouseActionRelease, 70, 0)
	alice.did("press; release")
}

func TestPrompt(t *testing.T) {
	t.Parallel()
	_, alice, _ := pair(t)
	alice.press(":", "gr", "tab")
	alice.sees("north south", "select a group")
	alice.press("tab", "tab", "enter", ":ca", "tab", "tab", "tab", "p", "tab", "enter")
	alice.press(":", "up", "up", "enter", ":leav", "enter")
	alice.did("group south; call peril; group south")
	alice.sees("REFUSED", `unknown command "leav"`)
}

func TestLogPausesFiltersAndOpensFrames(t *testing.T) {
	t.Parallel()
	_, alice, bob := pair(t)
	alice.press("c")
	bob.press("z", "p")
	alice.press("e", "Y")
	bob.sees("PAUSED")
	bob.misses("09:00:01.")
	bob.press("p")
	bob.sees("09:00:01.")
	bob.press("/", "probe", "enter")
	bob.misses("Floor")
	bob.press("enter")
	bob.sees("GROUP CALL PROBE", "127.0.0.2:8809", "    0  01 ", "73 69 70 3a")
	bob.press("esc", "f", "f", "f")
	bob.sees("problems only")
	bob.misses("PAUSED")
}

func TestBrokenFrameShowsWhereItFailed(t *testing.T) {
	t.Parallel()
	r, alice, _ := pair(t)
	to := netip.AddrPortFrom(alice.profile.Groups[0].Address, 8809)
	r.air = append(r.air, call.Packet{From: netip.MustParseAddrPort("127.0.0.9:8809"), To: to, Data: []byte{2, 0x12, 0x34, 1, 0x27}})
	r.wait(time.Second)
	alice.press("enter")
	alice.sees("12 34", "4660", "    4  27", "FAILED HERE")
}

func TestQuitAsksOnlyInACall(t *testing.T) {
	t.Parallel()
	_, alice, bob := pair(t)
	alice.press("c", "q")
	alice.did("call")
	alice.press("Y")
	alice.did("call; quit")
	bob.press("l", "q")
	bob.did("leave; quit")
}

func TestListenBatchesAndNoticesTheEnd(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		_, alice, _ := pair(t)
		events := make(chan call.Event, 3)
		for range cap(events) {
			events <- call.Event{}
		}
		close(events)
		m := newModel(fed{alice, events}, alice.screen.theme, nil)
		if batch := m.listen().(eventsMsg); len(batch) != 3 {
			t.Errorf("the first batch has %d of 3 events", len(batch))
		}
		if _, cmd := m.Update(m.listen()); cmd() != tea.Quit() {
			t.Error("the screen outlasts the events")
		}
	})
}

type fed struct {
	*user
	events chan call.Event
}

func (f fed) Events() <-chan call.Event { return f.events }

func TestAnEmergencyThatAnotherRadioEndsEarlyIsShownUntilRead(t *testing.T) {
	t.Parallel()
	r, alice, bob := pair(t)
	alice.press("c", "e", "Y")
	s := bob.Snapshot().Status
	data, err := (&wire.Message{
		Type: wire.GroupCallAnnouncement, Group: s.Group, CallID: *s.CallID, Originator: s.Originator, StartTime: s.StartTime,
		CallType: wire.BasicGroupCall, LastChangeUser: s.Originator, LastChangeTime: s.LastChangeTime + 300, SDP: "v=0",
	}).Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	r.deliver(call.Packet{From: netip.MustParseAddrPort("192.0.2.9:8809"), To: netip.AddrPortFrom(bob.profile.Groups[0].Address, wire.Port), Data: data})
	r.wait(time.Minute)
	bob.sees("basic call on north", "ENDED EARLY  192.0.2.9 ended the emergency", "clock skew")
}
