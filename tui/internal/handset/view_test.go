package handset

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/muesli/termenv"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/tui/internal/handset/picker"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/screentest"
	"talkaround/tui/internal/theme"
)

// busy is a user with an emergency here, a peril elsewhere and a place in the queue.
func busy(t testing.TB, peerID string) *user {
	r := &room{t: t}
	alice, peer := r.join("alice"), r.join("peer", func(p *profile.Profile) { p.User.ID = peerID })
	peer.press("2", "i", "Y", "1", "e", "Y", " ")
	alice.press(" ")
	return alice
}

var pages = map[string][]string{
	"face": {}, "log": {"z", "up", "up"}, "frame": {"enter"}, "help": {"?"}, "prompt": {":", "call "}, "question": {"x"},
	"picker": {"d", "down"}, "alerts": {"u"}, "ladder": {"v", "up"}, "ladder frame": {"v", "enter"},
}

func TestEverySizeFits(t *testing.T) {
	t.Parallel()
	for name, keys := range pages {
		t.Run(name, func(t *testing.T) {
			u := busy(t, "sip:消防署の隊長@example.org")
			u.fault = "lo is down"
			u.press(keys...)
			// Every width and every height, though not every pair of large ones.
			for width := 0; width < 150; width += screentest.Stride() {
				for height := range 50 {
					if width+height < 12 || (width+height)%50 == 0 || width == 80 {
						u.resize(width, height)
					}
				}
			}
			u.resize(400, 120)
		})
	}
}

func TestEverySizeSaysWhetherTheCallIsEncrypted(t *testing.T) {
	t.Parallel()
	r := &room{t: t}
	keyed := r.join("alice", func(p *profile.Profile) {
		p.Groups[0].Key = &profile.GroupKey{Key: make([]byte, 16), ID: 1, Rand: make([]byte, 16)}
	})
	bare := r.join("bob")
	keyed.press("e", "Y")
	notSo := regexp.MustCompile(`not encrypted|clear`)
	for _, width := range []int{20, 30, 40, 60, 80, 140} {
		for _, height := range []int{1, 3, 5, 8, 12, 22, 24, 45} {
			for _, u := range []*user{keyed, bare} {
				view := u.resize(width, height)
				if notSo.MatchString(view) != (u == bare) || u == keyed && !strings.Contains(view, "encrypted") {
					t.Errorf("%s at %dx%d:\n%s", u.profile.User.ID, width, height, view)
				}
			}
		}
	}
}

func TestOtherPagesStillNameAPrivateCallsTalker(t *testing.T) {
	t.Parallel()
	_, alice, bob := pair(t)
	bob.press("c")
	alice.types("private bob auto")
	bob.press(" ")
	alice.press("?")
	if view := alice.screen.View(); !regexp.MustCompile(`not encrypted.*bob.* talking`).MatchString(view) {
		t.Error(view)
	}
}

func TestPeerTextStaysText(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	for name, keys := range pages {
		t.Run(name, func(t *testing.T) {
			for _, id := range screentest.Hostile {
				u := busy(t, "sip:"+id+"@example.org")
				u.press(keys...)
				screentest.OnlyText(t, u.resize(80, 24))
				screentest.OnlyText(t, u.resize(140, 45))
				swamp(u, id)
				screentest.OnlyText(t, u.resize(80, 24))
				screentest.OnlyText(t, u.resize(140, 200))
			}
		})
	}
}

func TestNobodyElseIsCalledYou(t *testing.T) {
	t.Parallel()
	busy(t, "sip:you@example.org").sees("set by sip:you@example.org")
	busy(t, "sip:alice@elsewhere").sees("set by sip:alice@elsewhere")
}

func TestEveryTimerShowsAt80x24(t *testing.T) {
	t.Parallel()
	u := busy(t, "sip:bob@example.org")
	u.press(":", strings.Repeat("x", 60), "enter", ":")
	names := []profile.Timer{profile.TFG2, profile.TFG6, profile.TFG11, profile.TFG12, profile.T203, profile.T204, profile.T230}
	u.screen.snapshot.Timers = nil
	for i, name := range names {
		u.screen.snapshot.Timers = append(u.screen.snapshot.Timers, call.Timer{Name: name, Left: time.Duration(i+10) * time.Second, Length: time.Minute})
	}
	for i, name := range names {
		if row := fmt.Sprintf(`%s +%s +━+┄+ +%d s`, name, regexp.QuoteMeta(name.Meaning()), i+10); !regexp.MustCompile(row).MatchString(u.view()) {
			t.Errorf("no row %s in:\n%s", row, u.view())
		}
	}
}

func TestEmergencyStandsOutWithoutColour(t *testing.T) {
	t.Parallel()
	u := busy(t, "sip:bob@example.org")
	u.screen.theme = theme.New(termenv.Ascii)
	view := u.screen.View()
	if !regexp.MustCompile("\x1b\\[1;7m +EMERGENCY call").MatchString(view) {
		t.Errorf("the banner is not in reverse video:\n%q", view)
	}
	if colour := regexp.MustCompile(`[\[;](3|4|9|10)[0-8][;m]`).FindString(view); colour != "" {
		t.Errorf("colour %q is used", colour)
	}
}

func TestTicksFollowTheCountdowns(t *testing.T) {
	t.Parallel()
	_, alice, _ := pair(t)
	if wait := alice.screen.face().NextChange(); wait != time.Second {
		t.Errorf("idle, the next tick is in %v", wait)
	}
	alice.screen.Init()
	if _, cmd := alice.screen.Update(tea.WindowSizeMsg{Width: 80, Height: 24}); cmd != nil {
		t.Error("a second tick was started beside the pending one")
	}
	if wait := busy(t, "sip:bob@example.org").screen.face().NextChange(); wait != 100*time.Millisecond {
		t.Errorf("with T203 showing tenths, the next tick is in %v", wait)
	}
}

func TestManualListsEveryKeyAndCommand(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../../docs/reference/screen.md")
	if err != nil {
		t.Fatal(err)
	}
	var wants []string
	for _, table := range []keys.Table{radiokeys.Table, screenKeys, picker.Keys} {
		for _, k := range table.Keys {
			wants = append(wants, k.Label())
		}
	}
	for _, s := range call.Language() {
		wants = append(wants, strings.ReplaceAll(s.Usage(), "|", `\|`))
	}
	for _, want := range wants {
		if !strings.Contains(string(manual), "| `"+want+"`") {
			t.Errorf("docs/reference/screen.md has no row for %s", want)
		}
	}
}

func BenchmarkView(b *testing.B) {
	u := busy(b, "sip:bob@example.org")
	for b.Loop() {
		u.screen.View()
	}
}
