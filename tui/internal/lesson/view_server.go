package lesson

import (
	"slices"
	"strings"

	"talkaround/tui/internal/text"
)

// serverCard stands beside the handsets' cards. A server keeps its state to
// itself, so the card says whom it can reach.
func (l *lesson) serverCard(role, width int, tall bool) []string {
	t := l.theme
	var in, out []string
	for _, h := range l.Handsets {
		if l.Play.Covered(h) {
			in = append(in, l.Names[h])
		} else {
			out = append(out, l.Names[h])
		}
	}
	fill := []string{"SERVER", "the lab server"}
	if tall {
		fill = []string{"", fill[0], fill[1], ""}
	}
	for i, line := range fill {
		fill[i] = t.Button.Render(text.Centre(line, width))
	}
	lines := slices.Concat([]string{t.Strong.Render(" " + l.Names[role])}, fill)
	if len(out) > 0 {
		lines = append(lines, t.Refusal.Render(text.Fit(" misses "+strings.Join(out, ", "), width)))
	}
	if len(in) > 0 {
		for _, line := range text.WrapTo("reaches "+strings.Join(in, ", "), width-1, 3) {
			lines = append(lines, " "+line)
		}
	}
	return lines
}
