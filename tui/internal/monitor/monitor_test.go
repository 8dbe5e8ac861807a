package monitor

import (
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
	"github.com/muesli/termenv"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/tui/internal/screentest"
	"talkaround/tui/internal/theme"
	"talkaround/tui/internal/watch"
	"talkaround/wire"
)

// tester watches simulated air on a monitor.
type tester struct {
	*monitor
	t      *testing.T
	air    *air.Air
	sorter *trace.Sorter
	frames int
}

var epoch = time.Date(2026, 3, 4, 9, 0, 0, 0, time.UTC)

func profileOf(id string) *profile.Profile {
	p := profile.Builtin(id)
	p.Groups[0].Name, p.Groups[1].Name = "north", "south"
	return p
}

// watched has alice talking in an emergency call that bob raised, with his alert up.
func watched(t *testing.T, bobID string) (w *tester, alice, bob *air.Node) {
	w = &tester{t: t, air: air.New(1, epoch), sorter: trace.NewSorter(wire.Port)}
	w.monitor = newMonitor(watch.New(profileOf(""), "on lo"), theme.New(termenv.ANSI256))
	w.air.OnSend = func(_ *air.Node, p call.Packet) { w.hear(p) }
	alice, bob = w.join("sip:alice@example.org", 2), w.join(bobID, 3)
	w.do(alice, "call")
	w.do(bob, "call emergency", "alert")
	w.air.Run(6 * time.Second)
	w.do(alice, "ptt")
	w.air.Run(2 * time.Second)
	return w, alice, bob
}

func (w *tester) join(id string, host byte) *air.Node {
	p := profileOf("sip:someone")
	p.User.ID = id
	n, err := w.air.Add(call.Config{Profile: p, Address: netip.AddrFrom4([4]byte{127, 0, 0, host})})
	if err != nil {
		w.t.Fatal(err)
	}
	return n
}

func (w *tester) do(n *air.Node, lines ...string) {
	for _, line := range lines {
		c, err := call.ParseCommand(line)
		if err != nil {
			w.t.Fatal(err)
		}
		w.air.Do(n, c)
		w.air.Run(400 * time.Millisecond)
	}
}

func (w *tester) hear(p call.Packet) {
	w.frames++
	w.watch.Add(trace.Frame{Number: w.frames, Time: epoch.Add(w.air.Now()), At: w.air.Now(), Frame: w.sorter.Identify(p)})
}

// garble is a truncated announcement from 10.0.0.n.
func (w *tester) garble(n byte) {
	w.hear(call.Packet{
		From: netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, 0, n}), wire.Port),
		To:   netip.AddrPortFrom(w.watch.Groups[0].Address, wire.Port), Data: []byte{2, n}, TTL: 255,
	})
}

func (w *tester) press(names ...string) {
	w.Update(tickMsg{})
	for _, name := range names {
		w.Update(screentest.Key(name))
	}
}

// sees takes patterns; one that starts with ! must not match.
func (w *tester) sees(patterns ...string) {
	w.t.Helper()
	w.press()
	view := ansi.Strip(w.View())
	for _, pattern := range patterns {
		if bare, unwanted := strings.CutPrefix(pattern, "!"); regexp.MustCompile(bare).MatchString(view) == unwanted {
			w.t.Fatalf("%q does not hold for:\n%s", pattern, view)
		}
	}
}

func TestMonitorFromListToLadderToFrame(t *testing.T) {
	t.Parallel()
	w, _, bob := watched(t, "sip:bob@example.org")
	w.do(bob, "group south", "call emergency")
	w.sees(`EMERGENCY +north +bob +alice talks +2: `, `EMERGENCY +south`, `ALERT bob on north.*acknowledged by alice`)
	w.press("down", "down", "enter")
	w.sees(`Call \d+ on north`, `alice +bob +group`, `●─+►.*voice \d{3} packets`, `!south`)
	w.press("home")
	w.sees(`\+0\.0\d0 +●─+► +↻1 PROBE for fire-north`)
	w.press("f")
	w.sees(`no repeats`, `!↻`)
	w.press("enter")
	w.sees(`Frame 1: GROUP CALL PROBE`, `0 +01 +Message type`)
	w.press("right")
	w.sees(`GROUP CALL ANNOUNCEMENT`, `Call identifier`)
	w.press("esc", "esc", "/alert ack", "enter")
	w.sees(`ALERT ACK`, `!PROBE`)
	w.press("esc", "esc")
	w.sees(`► EMERGENCY`)
	if _, cmd := w.Update(screentest.Key("q")); cmd == nil || cmd() != (tea.QuitMsg{}) {
		t.Error("q does not quit")
	}
}

func TestAnAlertsLadderHasOnlyAlerts(t *testing.T) {
	t.Parallel()
	w, _, _ := watched(t, "sip:ALERT@example.org")
	w.press("tab", "enter")
	w.sees(`Alerts on north`, `EMERGENCY ALERT ACK`, `!ANNOUNCEMENT`, `!voice`)
}

func TestMonitorOpensAFindingAtItsFrame(t *testing.T) {
	t.Parallel()
	w, alice, _ := watched(t, "sip:bob@example.org")
	w.garble(9)
	number := w.frames
	for range 10 {
		w.do(alice, "ptt")
	}
	w.press("f", "end")
	w.sees(fmt.Sprintf(`► error +#%d +10.0.0.9`, number))
	w.press("enter")
	w.sees(fmt.Sprintf(`%d .*ANNOUNCEMENT.*\n.*└ error`, number))
	w.press("enter")
	w.sees(fmt.Sprintf(`Frame %d:`, number), `FAILED HERE`)
}

func TestMonitorPausesTheViewAndLosesNothing(t *testing.T) {
	t.Parallel()
	w, _, bob := watched(t, "sip:bob@example.org")
	w.press("p")
	w.do(bob, "group south", "call emergency")
	w.sees(`PAUSED, [1-9]\d* new`, `!south`)
	w.press("p")
	w.sees(`EMERGENCY +south`, `!PAUSED`)
}

func TestMonitorNamesSendersWhenLanesDoNotFit(t *testing.T) {
	t.Parallel()
	w, _, _ := watched(t, "sip:bob@example.org")
	for n := range byte(100) {
		w.garble(n + 1)
	}
	w.sees(`EMERGENCY +north`, `ALERT bob`, `\d+ more`)
	w.press("enter")
	w.sees(`sender`, `10\.0\.0\.100 +ANNOUNCEMENT`)
	w.press("home")
	w.sees(`alice +bob +group`)
}

func TestMonitorFitsAndKeepsPeerTextText(t *testing.T) {
	t.Parallel()
	views := [][]string{{"down"}, {"tab"}, {"end"}, {"?"}, {"/", "x"}, {"enter"}, {"end", "enter"}, {"enter", "/ALERT", "enter", "home", "enter"}}
	for i, id := range append([]string{"消防署の隊長"}, screentest.Hostile...) {
		w, _, _ := watched(t, "sip:"+id+"@example.org")
		w.garble(1)
		sizes := [][2]int{{80, 24}, {140, 45}, {400, 120}}
		for n := 0; i == 0 && n < 150; n += screentest.Stride() {
			sizes = append(sizes, [2]int{n, n % 50}, [2]int{n % 12, n / 12})
		}
		for _, keys := range views {
			w.monitor = newMonitor(w.watch, w.theme)
			w.press(keys...)
			for _, size := range sizes {
				w.width, w.height = size[0], size[1]
				view := w.View()
				screentest.Fits(t, view, w.width, w.height)
				screentest.OnlyText(t, view)
			}
		}
	}
}

func TestMonitorManualListsEveryKey(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../../docs/reference/monitor.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, k := range monitorKeys.Keys {
		if !strings.Contains(string(manual), "| `"+k.Label()+"`") {
			t.Errorf("docs/reference/monitor.md has no row for %s", k.Label())
		}
	}
}
