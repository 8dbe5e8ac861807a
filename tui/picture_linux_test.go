package tui_test

import (
	"encoding/xml"
	"flag"
	"fmt"
	"html"
	"image/color"
	"os"
	"strings"
	"testing"
	"time"

	uv "github.com/charmbracelet/ultraviolet"

	"talkaround/wire/wiretest"
)

var update = flag.Bool("update", false, "redraw docs/images/screen.svg (TestPicture) and docs/images/lesson.svg (TestRecording)")

func TestPicture(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	alice, bob, carol := start(t, "alice"), start(t, "bob"), start(t, "carol")
	alice.send("c", "Nobody is talking")
	bob.await("basic call")
	bob.send("e", "Press Y")
	bob.send("Y", "EMERGENCY call")
	bob.send(" ", "YOU ARE TALKING")
	carol.await("bob is talking")
	if *update { // a place in the queue needs an answer sooner than a busy host can promise
		carol.send(" ", "you are #1")
		alice.send(" ", "you are #2")
		time.Sleep(3 * time.Second) // for the bars to move
	}
	picture := alice.svg()
	if err := xml.Unmarshal([]byte(picture), new(struct{})); err != nil || !strings.Contains(picture, "EMERGENCY") {
		t.Fatalf("bad picture (%v):\n%s", err, picture)
	}
	if *update {
		alice.must(os.WriteFile("../docs/images/screen.svg", []byte(picture), 0o644))
	}
}

const (
	cellWidth, cellHeight, margin = 10, 20, 14
	paper                         = "#16181d"
)

// shapes holds the top and height of characters that are drawn as rectangles,
// because fonts leave gaps between them.
var shapes = map[string][2]int{"█": {0, 20}, "▀": {0, 10}, "▄": {10, 10}, "─": {10, 1}, "━": {8, 4}, "┄": {10, 1}}

func (term *terminal) svg() string {
	var b strings.Builder
	for y, row := range term.rows() {
		fmt.Fprintf(&b, "<g transform=\"translate(0 %d)\">%s</g>\n", y*cellHeight, row)
	}
	return term.document("talkaround in an emergency call", b.String())
}

func (term *terminal) document(title, body string) string {
	term.mu.Lock()
	defer term.mu.Unlock()
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" height="%[2]d" font-size="16" `+
		`font-family="'DejaVu Sans Mono',Menlo,Consolas,monospace">
<title>%[4]s</title>
<rect width="100%%" height="100%%" rx="8" fill="`+paper+`"/>
<g transform="translate(%[3]d %[3]d)" shape-rendering="crispEdges">
%[5]s</g>
</svg>
`, term.screen.Width()*cellWidth+2*margin, term.screen.Height()*cellHeight+2*margin, margin, title, body)
}

// rows draws each line of the screen, as if it were the top one.
func (term *terminal) rows() []string {
	term.mu.Lock()
	defer term.mu.Unlock()
	width, rows := term.screen.Width(), make([]string, term.screen.Height())
	for y := range rows {
		var b strings.Builder
		for x := 0; x < width; {
			first, run := term.screen.CellAt(x, y), []string(nil)
			for x+len(run) < width && sameRun(first, term.screen.CellAt(x+len(run), y)) {
				run = append(run, term.screen.CellAt(x+len(run), y).Content)
			}
			drawRun(&b, x*cellWidth, run, first.Style)
			x += len(run)
		}
		rows[y] = b.String()
	}
	return rows
}

// sameRun keeps a word, a stretch of blanks or a stretch of one shape together.
func sameRun(a, b *uv.Cell) bool {
	letter := func(c *uv.Cell) bool { return c.Content != " " && shapes[c.Content] == [2]int{} }
	return a.Style.Equal(&b.Style) && (a.Content == b.Content || letter(a) && letter(b))
}

func drawRun(b *strings.Builder, x int, run []string, style uv.Style) {
	rect := func(top, height int, fill string) {
		fmt.Fprintf(b, `<rect x="%d" y="%d" width="%d" height="%d" fill="%s"/>`, x, top, len(run)*cellWidth, height, fill)
	}
	ink, weight := "#d8dbe0", ""
	if style.Fg != nil {
		ink = hex(style.Fg)
	}
	if style.Attrs&uv.AttrReverse != 0 {
		rect(0, cellHeight, ink)
		ink = paper
	} else if style.Bg != nil {
		rect(0, cellHeight, hex(style.Bg))
	}
	if style.Attrs&uv.AttrBold != 0 {
		weight = ` font-weight="bold"`
	}
	if shape, ok := shapes[run[0]]; ok {
		rect(shape[0], shape[1], ink)
	} else if run[0] != " " {
		fmt.Fprintf(b, `<text x="%d" y="15" textLength="%d" fill="%s"%s>%s</text>`,
			x, len(run)*cellWidth, ink, weight, html.EscapeString(strings.Join(run, "")))
	}
}

func hex(c color.Color) string {
	r, g, b, _ := c.RGBA()
	return fmt.Sprintf("#%02x%02x%02x", r>>8, g>>8, b>>8)
}
