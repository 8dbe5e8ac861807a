package player

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/scripts"
	"talkaround/tui/internal/ladderview"
	"talkaround/tui/internal/rows"
)

// played is the ladder of a scenario, without its routine rows.
func played(t *testing.T, text string) []ladderview.Row {
	t.Helper()
	s, err := scripts.Parse("mine", []byte("version 1\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	p, err := New(s, time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	for !p.Play.Done() {
		p.Forward()
	}
	return p.Rows(math.MaxInt, false)
}

func TestANameChangesNoRow(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	const basic = `server lab
handset NAME bob
NAME: call
wait 1s
NAME: press
wait 1s
bob: press
wait 1s
NAME: release
wait 25s
all: leave
all: online
NAME: alias sip:NAME@example.org
wait 1s
NAME: press
wait 1s
`
	shape := func(name string) (shape []string) {
		for _, r := range played(t, strings.ReplaceAll(basic, "NAME", name)) {
			if shape = append(shape, fmt.Sprint(r.At, r.Row, r.Tone)); r.Tone > rows.Action {
				t.Errorf("%s: a basic call has a row of tone %d: %s %s", name, r.Tone, r.Label, r.Detail)
			}
		}
		return shape
	}
	want := shape("alice")
	if len(want) == 0 {
		t.Fatal("alice has no rows")
	}
	for _, name := range []string{"emergency-desk", "peril", "merge", "joined", "INVITE", "ALERT"} {
		if got := shape(name); !slices.Equal(got, want) {
			t.Errorf("%s has the rows\n%q\nand alice\n%q", name, got, want)
		}
	}
}

func TestRowsThatMatterAreShownInTheirTone(t *testing.T) {
	t.Parallel()
	shown := played(t, `handset alice bob
split alice | bob
all: call
wait 1s
heal
wait 20s
alice: upgrade peril
wait 1s
alice: upgrade emergency
wait 1s
alice: cancel emergency
bob: alert
wait 1s
split alice
wait 40s
`)
	for words, tone := range map[string]rows.Tone{
		"out of range: alice | bob": rows.Action, "all are in range again": rows.Action,
		"merged into": rows.Aside, "TFE1 ran out": rows.Aside,
		"peril, set by alice": rows.Peril, "emergency, set by alice": rows.Emergency,
		"EMERGENCY END": rows.Plain, "ALERT originator bob": rows.Emergency,
	} {
		if !slices.ContainsFunc(shown, func(r ladderview.Row) bool { return r.Tone == tone && strings.Contains(r.Label+" "+r.Detail, words) }) {
			t.Errorf("no row of tone %d says %q", tone, words)
		}
	}
}
