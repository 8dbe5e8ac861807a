// Package text fits lines into terminal cells. Every function takes any width,
// zero and below included, and keeps the styles in a line.
package text

import (
	"fmt"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"talkaround/tui/internal/theme"
	"talkaround/wire"
)

// maxSafe bounds what a peer's text can cost to draw, in bytes.
const maxSafe = 600

// Safe makes outside text one printable line of bounded length.
func Safe(s string) string {
	if len(s) > maxSafe {
		s = strings.ToValidUTF8(s[:maxSafe], "") + "…"
	}
	return wire.Printable(s)
}

// Width is the number of cells that s takes.
func Width(s string) int { return ansi.StringWidth(s) }

// Space is n blanks.
func Space(n int) string { return strings.Repeat(" ", max(n, 0)) }

// Clip shortens s to width, marking the cut.
func Clip(s string, width int) string {
	if width <= 0 {
		return ""
	}
	return ansi.Truncate(s, width, "…")
}

// Fit clips or pads s to exactly width.
func Fit(s string, width int) string {
	s = Clip(s, width)
	return s + Space(width-Width(s))
}

// Centre is Fit with the padding on both sides.
func Centre(s string, width int) string {
	return Fit(Space((width-Width(s))/2)+s, width)
}

// Spread puts left and right at the two ends of a line; left gives way.
func Spread(left, right string, width int) string {
	if right == "" {
		return Fit(left, width)
	}
	right = Clip(" "+right, width)
	return Fit(left, width-Width(right)) + right
}

// First returns the first form that fits, or else the last, clipped.
func First(width int, forms ...string) string {
	for _, s := range forms {
		if Width(s) <= width {
			return s
		}
	}
	return Clip(forms[len(forms)-1], width)
}

// Wrap breaks unstyled text into at least one line.
func Wrap(s string, width int) []string {
	if width < 2 || Width(s) <= width {
		return []string{Clip(s, width)}
	}
	return strings.Split(ansi.Wrap(s, width, ""), "\n")
}

// WrapTo is Wrap with at most limit lines, the last one marking any cut.
func WrapTo(s string, width, limit int) []string {
	lines := Wrap(s, width)
	if len(lines) > limit {
		lines = lines[:limit]
		lines[limit-1] = Clip(lines[limit-1]+" …", width)
	}
	return lines
}

// Rule is a horizontal line with a title at its left and a note at its right.
func Rule(t *theme.Theme, title, note string, width int) string {
	if title != "" {
		title = " " + t.Strong.Render(title) + " "
	}
	if note != "" {
		note = " " + note + " "
	}
	dashes := strings.Repeat("─", max(width-Width(title)-Width(note)-2, 0))
	end := t.Quiet.Render("─")
	return Clip(end+title+t.Quiet.Render(dashes)+note+end, width)
}

// Scrolled shows part of lines under a rule that says which part. It keeps
// scroll within them.
func Scrolled(t *theme.Theme, title string, lines []string, scroll *int, width, height int) []string {
	rows := max(height-1, 0)
	*scroll = max(min(*scroll, len(lines)-rows), 0)
	end, note := min(*scroll+rows, len(lines)), ""
	if len(lines) > rows {
		note = t.Quiet.Render(fmt.Sprintf("%d-%d of %d ↑↓", *scroll+1, end, len(lines)))
	}
	return append([]string{Rule(t, title, note, width)}, lines[*scroll:end]...)
}

// Count is n with its noun, as "1 frame" or "2 frames".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Block cuts or pads lines to exactly height.
func Block(lines []string, height int) []string {
	block := make([]string, max(height, 0))
	copy(block, lines)
	return block
}

// Beside sets right after left, which is given width cells.
func Beside(left []string, width int, right []string) []string {
	lines := Block(left, max(len(left), len(right)))
	for i, r := range right {
		lines[i] = Fit(lines[i], width) + r
	}
	return lines
}

// Screen joins lines into a frame that is no larger than the window.
func Screen(lines []string, width, height int) string {
	lines = Block(lines, height)
	for i, line := range lines {
		lines[i] = Clip(line, width)
	}
	return strings.Join(lines, "\n")
}

// UserPart is the part of a user ID before the @.
func UserPart(id string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(id, "sip:"), "@")
	return name
}
