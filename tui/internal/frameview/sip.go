package frameview

import (
	"strings"

	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
	"talkaround/wire"
)

// maxDepth bounds the indentation of XML.
const maxDepth = 12

// sipLines shows SIP as the text that it is, at the window's full width.
func sipLines(t *theme.Theme, data []byte, fields []wire.Field, width int) []string {
	lines, depth := []string{""}, 0
	message := strings.TrimSuffix(strings.ReplaceAll(string(data), "\r\n", "\n"), "\n")
	head, body, _ := strings.Cut(message, "\n\n")
	if notes, parts := notesAndParts(fields); notes != nil {
		lines, body = nil, strings.Join(parts, "\n\n") // which may have been packed
		for _, note := range notes {
			for _, line := range fold(note, 0, width) {
				lines = append(lines, t.Warn.Render(line))
			}
		}
		lines = append(lines, "")
	}
	for i, line := range strings.Split(head, "\n") {
		folded := fold(line, 0, width)
		if name, value, ok := strings.Cut(folded[0], ":"); i == 0 {
			folded[0] = t.Strong.Render(folded[0])
		} else if ok {
			folded[0] = t.Accent.Render(name+":") + value
		}
		lines = append(lines, folded...)
	}
	lines = append(lines, "")
	for line := range strings.SplitSeq(body, "\n") {
		if !strings.HasPrefix(strings.TrimSpace(line), "<") {
			lines, depth = append(lines, fold(line, 0, width)...), 0
			continue
		}
		for tag := range strings.SplitSeq(strings.ReplaceAll(strings.TrimSpace(line), "><", ">\n<"), "\n") {
			opened := strings.Count(tag, "<") - strings.Count(tag, "<?") - strings.Count(tag, "<!") -
				strings.Count(tag, "/>") - 2*strings.Count(tag, "</")
			lines = append(lines, fold(tag, min(max(depth+min(opened, 0), 0), maxDepth), width)...)
			depth += opened
		}
	}
	return lines
}

func notesAndParts(fields []wire.Field) (notes, parts []string) {
	for _, f := range fields {
		switch f.Key {
		case "note":
			notes = append(notes, "Note: "+f.Text)
		case "sdp", "mcptt_info", "presence", "filter", "settings", "body":
			parts = append(parts, strings.TrimSuffix(strings.ReplaceAll(f.Text, "\r\n", "\n"), "\n"))
		}
	}
	return notes, parts
}

// fold wraps one line of a peer's text, with the later parts set in further.
func fold(line string, indent, width int) []string {
	const hang = 4
	parts := text.Wrap(wire.Printable(line), max(width-indent-hang-1, 2))
	for i, part := range parts {
		parts[i] = text.Space(1+indent+hang*min(i, 1)) + part
	}
	return parts
}
