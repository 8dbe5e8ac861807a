package capture

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"talkaround/wire/internal/widetext"
)

const maxLine = 1 << 20

// caption matches what tools print around their hexadecimal: a code fence,
// Wireshark's heading, tcpdump's summary, and the declarations of xxd -i.
var caption = regexp.MustCompile("^(```|.* \\(\\d+ bytes\\):$|\\d\\d:\\d\\d:\\d\\d\\.\\d+ |.*_len = \\d+;$|.*\\] *=$)")

// newTextSource tells SIP from hexadecimal by the first maxLine octets at most. It
// waits for no more than it needs, since someone may be typing them.
func newTextSource(raw *bufio.Reader) (recordSource, error) {
	const maxLooks = 64
	in := bufio.NewReaderSize(asUTF8(raw), maxLine)
	var head []byte
	for look, more := 1, true; more; look++ {
		want := len(head) + 1
		if look == maxLooks {
			want = maxLine
		}
		_, err := in.Peek(want)
		if head, _ = in.Peek(in.Buffered()); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, err
		}
		if holdsSIP(head) {
			_, _ = in.Discard(len(head) - len(bytes.TrimPrefix(head, []byte("\ufeff"))))
			return newSIPSource(in), nil
		}
		more = err == nil && len(head) < maxLine && !holdsHex(head)
	}
	binary, export := isBinary(head), slices.ContainsFunc(exportStarts, func(start string) bool { return bytes.HasPrefix(head, []byte(start)) })
	sip := bytes.Contains(head, []byte("SIP/2.0"))
	h, err := newHexSource(in)
	switch {
	case err == nil:
		return h, nil
	case binary:
		return nil, errors.New("it is neither text nor a known kind of capture; if Wireshark opens it, save it from there as pcapng")
	case export:
		return nil, errors.New("it seems to be text that Wireshark exported; save the capture itself, as pcapng")
	case sip:
		return nil, errors.New("it mentions SIP, but no message starts in it; paste the first line and then the headers, each on a line of its own")
	}
	return nil, err
}

// exportStarts open Wireshark's summaries, details, CSV, JSON, PDML and K12 text.
var exportStarts = []string{"No. ", "Frame 1: ", `"No.",`, "[\n  {", "[\r\n  {", "<?xml", "+---------+"}

// isBinary goes by the first octets, where a format has its header.
func isBinary(b []byte) bool {
	b = b[:min(len(b), 512)]
	return bytes.ContainsFunc(b, func(r rune) bool { return r < '\a' || r > '\r' && r < '\x1a' }) || bytes.Count(b, []byte("\ufffd")) > len(b)/8
}

// holdsHex reports whether the whole lines of text give a frame.
func holdsHex(text []byte) bool {
	_, err := newHexSource(bytes.NewReader(text[:bytes.LastIndexAny(text, "\r\n")+1]))
	return err == nil
}

// scanText gives lines, whichever way they end.
func scanText(in io.Reader) *bufio.Scanner {
	s := bufio.NewScanner(in)
	s.Buffer(nil, maxLine)
	afterCR := false
	s.Split(func(b []byte, atEOF bool) (int, []byte, error) {
		start := 0
		if afterCR && len(b) > 0 && b[0] == '\n' {
			start = 1
		}
		if i := bytes.IndexAny(b[start:], "\r\n"); i >= 0 {
			afterCR = b[start+i] == '\r'
			return start + i + 1, b[start : start+i], nil
		}
		if atEOF && len(b) > start {
			return len(b), b[start:], nil
		}
		return 0, nil, nil
	})
	return s
}

func asUTF8(in *bufio.Reader) io.Reader {
	start, _ := in.Peek(4)
	if wide := widetext.Of(start); wide != nil {
		return wide.NewDecoder().Reader(in)
	}
	return in
}

// tidy undoes what mail and word processors do to blanks.
func tidy(line string) string {
	if !utf8.ValidString(line) {
		line = strings.ReplaceAll(line, "\xa0", " ") // the no-break space of Latin-1
	}
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case r > unicode.MaxASCII && unicode.Is(unicode.Cf, r), r == '\x1a':
			return -1
		}
		return r
	}, strings.ReplaceAll(line, "\t", "  ")))
}

// uncomment drops the comments of C and of the shell.
func (h *hexSource) uncomment(line string) string {
	var kept strings.Builder
	for ; line != ""; line = line[1:] {
		switch {
		case h.comment:
			// Wireshark puts a packet's text in comments, and that may hold "*/" too.
			if strings.HasPrefix(line, "*/") && (strings.Contains(line, "/*") || !strings.Contains(line[2:], "*/")) {
				h.comment, line = false, line[1:]
			}
		case strings.HasPrefix(line, "/*"):
			h.comment, line = true, line[1:]
			kept.WriteByte(' ')
		case line[0] == '#' || strings.HasPrefix(line, "//"):
			return strings.TrimSpace(kept.String())
		default:
			kept.WriteByte(line[0])
		}
	}
	return strings.TrimSpace(kept.String())
}

func isSeparator(r rune) bool { return strings.ContainsRune(" :,;-[]\"'`\\", r) }

func appendOctets(b []byte, text string) ([]byte, error) {
	for word := range strings.FieldsFuncSeq(text, isSeparator) {
		digits := strings.ToLower(word)
		prefixed := strings.HasPrefix(digits, "0x") || digits[0] == 'x'
		if prefixed {
			digits = strings.ReplaceAll(strings.TrimPrefix(digits, "x"), "0x", "")
		}
		if prefixed && len(digits) == 1 {
			digits = "0" + digits
		}
		if digits == "" || strings.Trim(digits, "0123456789abcdef") != "" {
			return nil, fmt.Errorf("%+.24q is not hexadecimal", word)
		}
		var err error
		if b, err = hex.AppendDecode(b, []byte(digits)); err != nil {
			return nil, fmt.Errorf("%+.24q has an odd number of digits", word)
		}
	}
	return b, nil
}

// cutOffset splits a line of a dump into its offset and the rest.
func (h *hexSource) cutOffset(line string) (offset int, rest string, ok bool) {
	word, rest, _ := strings.Cut(line, " ")
	digits, colon := strings.CutSuffix(strings.TrimPrefix(word, "0x"), ":")
	n, err := strconv.ParseUint(digits, 16, 24)
	if err != nil || len(digits) < 4 || len(digits) > 8 {
		return 0, "", false
	}
	offset = int(n)
	next, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	due := h.row > 0 && (offset == h.offset || h.repeat)
	if rest == "" { // hexdump and od end with the length
		return offset, "", due || offset > 0 && offset == h.offset && len(digits) >= 6
	}
	return offset, rest, colon || len(next) == 2 && (offset == 0 || due || rest[0] == ' ' && offset%8 == 0)
}

// dumpOctets reads what follows an offset, up to the column of text. That may
// itself look like hexadecimal, so it is known by the gap before it or by
// spelling the octets.
func dumpOctets(text string) (b []byte, err error) {
	for {
		rest := strings.TrimLeft(text, " ")
		gap := len(text) - len(rest)
		word, _, _ := strings.Cut(rest, " ")
		if rest == "" || len(b) > 0 && (gap > 2 || (gap == 2 || len(b) == 16) && spells(rest, b)) {
			return b, nil
		}
		more, err := hex.AppendDecode(b, []byte(word))
		switch {
		case err == nil:
			b, text = more, rest[len(word):]
		case word == "-" && len(b) == 8 && !spells(rest, b):
			text = rest[1:]
		case len(b) > 0 && (spells(rest, b) || gap == 2 && len(rest) <= len(b)+2):
			return b, nil
		default:
			return nil, fmt.Errorf("%+.24q is not hexadecimal", word)
		}
	}
}

// spells reports whether column shows b as text. Blanks and dots are ignored.
func spells(column string, b []byte) bool {
	if len(column) > 3*len(b)+3 {
		return false
	}
	visible := func(r rune) rune {
		if r <= ' ' || r > '~' || strings.ContainsRune(".|<>", r) {
			return -1
		}
		return r
	}
	return strings.Map(visible, column) == strings.Map(visible, string(b))
}
