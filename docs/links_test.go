// Package docs holds the tests of the manual.
package docs

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

var (
	repository = os.DirFS("..")

	codeBlock = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan  = regexp.MustCompile("`[^`]*`")
	link      = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	// notInAnchor is what GitHub drops from a heading to make its anchor.
	notInAnchor = regexp.MustCompile(`[^\p{L}\p{N}_ -]`)
)

// target is where a link leads: a path from the repository's root, and perhaps a heading there.
type target struct{ file, anchor string }

func read(t *testing.T, page string) string {
	t.Helper()
	text, err := fs.ReadFile(repository, page)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func pages(t *testing.T) []string {
	t.Helper()
	found, err := fs.Glob(repository, "docs/*/*.md")
	if err != nil || len(found) == 0 {
		t.Fatalf("no pages found: %v", err)
	}
	return found
}

// targets lists a page's links within the repository.
func targets(t *testing.T, page string) []target {
	t.Helper()
	prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(read(t, page), ""), "")
	var all []target
	for _, match := range link.FindAllStringSubmatch(prose, -1) {
		switch file, anchor, _ := strings.Cut(match[1], "#"); {
		case strings.Contains(file, "://"):
		case file == "":
			all = append(all, target{page, anchor})
		default:
			all = append(all, target{path.Join(path.Dir(page), file), anchor})
		}
	}
	return all
}

func anchors(t *testing.T, page string) []string {
	t.Helper()
	var all []string
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(read(t, page), ""), -1) {
		words := notInAnchor.ReplaceAllString(strings.ToLower(match[1]), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	headings := map[string][]string{}
	for _, page := range append(pages(t), "README.md") {
		for _, to := range targets(t, page) {
			if _, err := fs.Stat(repository, to.file); err != nil {
				t.Errorf("%s links to %s, which does not exist", page, to.file)
				continue
			}
			if to.anchor == "" {
				continue
			}
			if headings[to.file] == nil {
				headings[to.file] = anchors(t, to.file)
			}
			if !slices.Contains(headings[to.file], to.anchor) {
				t.Errorf("%s links to #%s, which is no heading of %s", page, to.anchor, to.file)
			}
		}
	}
}

func TestTheREADMEListsEveryPage(t *testing.T) {
	listed := targets(t, "README.md")
	for _, page := range pages(t) {
		if !slices.ContainsFunc(listed, func(to target) bool { return to.file == page }) {
			t.Errorf("README.md does not link to %s", page)
		}
	}
}

// An operator in a hurry must not have to scroll.
func TestTheOperatorsPageFitsOneScreen(t *testing.T) {
	const columns, rows = 80, 24
	lines := strings.Split(strings.TrimSpace(read(t, "docs/start/operator.md")), "\n")
	if len(lines) > rows {
		t.Errorf("the page has %d lines, and a screen %d", len(lines), rows)
	}
	for i, line := range lines {
		if width := utf8.RuneCountInString(line); width > columns {
			t.Errorf("line %d has %d columns, and a screen %d", i+1, width, columns)
		}
	}
}
