package wire_test

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"talkaround/wire"
)

func TestPrintable(t *testing.T) {
	for in, want := range map[string]string{
		"":                      "",
		"a\x1b]0;title\ab":      `a\x1b]0;title\ab`,
		"one\r\ntwo\t\x00\x7f":  `one\r\ntwo\t\x00\x7f`,
		"\u009b2J":              `\u009b2J`,
		"\x9b2J S\xc3":          `\x9b2J S\xc3`,
		"bob\u202egro\u2066":    `bob\u202egro\u2066`,
		"a\u2028b\u200bc\ufffd": `a\u2028b\u200bc` + "\ufffd",
	} {
		if got := wire.Printable(in); got != want {
			t.Errorf("Printable(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestPrintableLeavesCleanTextAlone(t *testing.T) {
	const clean = `Feuerwache Süd "消防" \ 🚒`
	var got string
	if n := testing.AllocsPerRun(100, func() { got = wire.Printable(clean) }); n != 0 || got != clean {
		t.Errorf("got %q with %v allocations", got, n)
	}
}

func FuzzPrintable(f *testing.F) {
	f.Add("a\x1b\u202e\xff\u0085ü")
	f.Fuzz(func(t *testing.T, s string) {
		got := wire.Printable(s)
		unsafe := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) }
		if !utf8.ValidString(got) || strings.ContainsFunc(got, unsafe) || wire.Printable(got) != got {
			t.Fatalf("Printable(%q) = %q", s, got)
		}
	})
}
