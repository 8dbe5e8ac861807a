package tui_test

import (
	"encoding/xml"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/wire/wiretest"
)

const (
	frameTime = 250 * time.Millisecond
	// stillWords are on the screen that stands where animation is off.
	stillWords = "Bob raised it, so he may cancel"
	lastWords  = "The call goes on as a basic call"
)

// With -update the lesson plays at its own pace; without, keys hurry it along.
func TestRecording(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	wiretest.Parallel(t)
	term := launch(t, []string{"demo", "emergency"})
	term.await("Alice starts an ordinary call")
	pace, tail := 20*time.Millisecond, 0
	if *update {
		pace, tail = frameTime, int(7*time.Second/frameTime)
	}
	var frames [][]string
	still, end := -1, time.Now().Add(3*time.Minute)
	for tick := time.Tick(pace); tail >= 0; <-tick {
		rows, text := term.settled()
		if still < 0 && strings.Contains(text, stillWords) {
			still = len(frames)
		}
		frames = append(frames, rows)
		switch {
		case strings.Contains(text, lastWords):
			tail--
		case time.Now().After(end):
			t.Fatalf("the lesson does not end:\n%s", text)
		case !*update:
			term.send("\x1b[C", "") // the right arrow
			term.until("the next step", func() bool { return term.text() != text })
		}
	}
	if still < 0 {
		t.Fatalf("%q never came", stillWords)
	}
	film := term.document("talkaround demo emergency: a call is upgraded to an emergency, and cancelled", animate(frames, still))
	if err := xml.Unmarshal([]byte(film), new(struct{})); err != nil || !strings.Contains(film, "EMERGENCY") || !strings.Contains(film, "#d70000") {
		t.Fatalf("bad recording (%v):\n%.2000s", err, film)
	}
	if *update {
		term.must(os.WriteFile("../docs/images/lesson.svg", []byte(film), 0o644))
	}
}

// settled returns the screen at a moment when it is not half drawn.
func (term *terminal) settled() (rows []string, text string) {
	for {
		rows, text = term.rows(), term.text()
		time.Sleep(10 * time.Millisecond)
		if slices.Equal(rows, term.rows()) {
			return rows, text
		}
	}
}

// animate defines each distinct row once, and shows it wherever and whenever it
// stood. Without animation the rows of the frame still are visible.
func animate(frames [][]string, still int) string {
	var style, defs, uses strings.Builder
	fmt.Fprintf(&style, "use{visibility:hidden;animation:%gs step-end infinite}.still{visibility:visible}\n"+
		"@media(prefers-reduced-motion:reduce){use{animation:none!important}}\n", frameTime.Seconds()*float64(len(frames)))
	rowID := numbered(func(id int, row string) { fmt.Fprintf(&defs, "<g id=\"r%d\">%s</g>\n", id, row) })
	spanID := numbered(func(id int, span [2]int) {
		percent := func(frame int) float64 { return 100 * float64(frame) / float64(len(frames)) }
		// Of two keyframes at one time the later holds.
		fmt.Fprintf(&style, "@keyframes k%d{0%%,%.4g%%,to{visibility:hidden}%.4g%%{visibility:visible}}\n", id, percent(span[1]), percent(span[0]))
	})
	for y := range frames[0] {
		for from, to := 0, 0; from < len(frames); from = to {
			row, class := frames[from][y], ""
			for to < len(frames) && frames[to][y] == row {
				to++
			}
			if from <= still && still < to {
				class = ` class="still"`
			}
			if row != "" {
				fmt.Fprintf(&uses, "<use href=\"#r%d\" y=\"%d\" style=\"animation-name:k%d\"%s/>\n", rowID(row), y*cellHeight, spanID([2]int{from, to}), class)
			}
		}
	}
	return "<style>\n" + style.String() + "</style>\n<defs>\n" + defs.String() + "</defs>\n" + uses.String()
}

// numbered gives equal values one number, and calls define for each new one.
func numbered[T comparable](define func(id int, value T)) func(T) int {
	ids := map[T]int{}
	return func(value T) int {
		if _, ok := ids[value]; !ok {
			ids[value] = len(ids)
			define(ids[value], value)
		}
		return ids[value]
	}
}
