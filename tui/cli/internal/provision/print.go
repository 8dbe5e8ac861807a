package provision

import (
	"fmt"
	"slices"
	"strings"

	"talkaround/wire"
)

const fillInMark = "FILL IN"

const networkAdvice = `
# No document holds these. Without one of them the handset stays on loopback.
[network]
#interface = "eth0"
#address = "192.0.2.10"
`

func (d *draft) print(documents []document) Result {
	tables := slices.Concat([]*table{d.user, d.allow}, d.groups, d.contacts, []*table{d.private, d.server, d.keys, d.timers, d.counters})
	r := Result{Warnings: d.warnings}
	for _, t := range tables {
		for _, s := range t.settings {
			if s.blank && s.comment != "" {
				of := ""
				if t.id != "" {
					of = " of " + t.text("name")
				}
				r.ToFillIn = append(r.ToFillIn, wire.Printable(fmt.Sprintf("%s.%s%s: %s", t.name, s.key, of, s.comment)))
			}
		}
	}

	var b strings.Builder
	b.WriteString("# A talkaround profile. Check it with: talkaround profile check FILE\n" +
		"# Each value names the file, line and element that it came from. A key that is\n" +
		"# not here has talkaround's default, which may not be the radio's.\n")
	var read []string
	for _, doc := range documents {
		read = append(read, fmt.Sprintf("%s: %v", doc.root.file, doc.kind))
	}
	printList(&b, "Imported from:", read)
	printList(&b, "Still to fill in, at the marks below:", r.ToFillIn)
	printList(&b, "Warnings:", r.Warnings)
	b.WriteString("\nversion = 1\n")
	for _, t := range tables {
		t.print(&b)
	}
	b.WriteString(networkAdvice)
	for _, doc := range documents {
		if doc.kind < kmsDocument {
			printList(&b, "Ignored in "+doc.root.file+":", doc.root.ignored(nil))
		}
	}
	r.Profile = b.String()
	return r
}

func printList(b *strings.Builder, title string, items []string) {
	if len(items) > 0 {
		fmt.Fprintf(b, "\n# %s\n", wire.Printable(title))
	}
	for _, item := range items {
		fmt.Fprintf(b, "#   %s\n", wire.Printable(item))
	}
}

func (t *table) print(b *strings.Builder) {
	if len(t.settings) > 0 {
		fmt.Fprintf(b, "\n%s\n", t.header())
	}
	for _, s := range t.settings {
		line, comment := s.key+" = "+s.value, s.comment
		if s.blank {
			line, comment = "#"+line, strings.TrimSuffix(fillInMark+": "+comment, ": ")
		} else if s.from != nil {
			comment = strings.TrimSuffix(s.from.String()+"; "+comment, "; ")
		}
		fmt.Fprintf(b, "%-31s # %s\n", line, wire.Printable(comment))
	}
}
