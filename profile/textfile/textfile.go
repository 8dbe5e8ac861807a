// Package textfile reads text as editors and shells save it: UTF-8 or UTF-16,
// with or without a byte-order mark, and with any kind of line end.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"
)

// Error says on which line, and why, data is not text.
type Error struct {
	Line    int
	Problem string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Problem) }

// Read returns the bytes of a file, or an *fs.PathError. It gives up as soon
// as it has seen more than limit bytes, so a huge or endless file costs nothing.
// A pipe or a device that has not ended within two seconds is given up too.
func Read(path string, limit int64) ([]byte, error) {
	if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() {
		return read(path, limit)
	}
	var data []byte
	done := make(chan error, 1)
	go func() { // nothing portable interrupts it, so it may be left behind
		var err error
		data, err = read(path, limit)
		done <- err
	}()
	select {
	case err := <-done:
		return data, err
	case <-time.After(pipePatience):
		return nil, &fs.PathError{Op: "read", Path: path, Err: fmt.Errorf("a pipe or device that did not end within %v; is this the right file?", pipePatience)}
	}
}

const pipePatience = 2 * time.Second

func read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, max(limit, limit+1))) // limit+1 may overflow
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, &fs.PathError{Op: "read", Path: path, Err: fmt.Errorf("larger than the limit of %d bytes; is this the right file?", limit)}
	}
	return data, nil
}

// Decode returns data as UTF-8 with "\n" line ends and no byte-order mark.
// Legacy code pages cannot be told apart, so they get an *Error, not a guess.
func Decode(data []byte) (string, error) {
	text := string(data)
	if order := utf16Order(data); order != nil {
		var whole bool
		if text, whole = fromUTF16(data, order); !whole {
			return "", errorAfter(text, "the UTF-16 text is damaged or cut short; save the file as UTF-8")
		}
	}
	for i, r := range text {
		if r == 0 {
			return "", errorAfter(text[:i], "a NUL byte: this is not UTF-8 or UTF-16 text; save the file as plain text in UTF-8")
		}
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\uFFFD") {
			return "", errorAfter(text[:i], fmt.Sprintf("byte 0x%02X is not UTF-8; save the file as UTF-8", text[i]))
		}
	}
	return lineEnds.Replace(strings.TrimLeft(text, "\uFEFF")), nil
}

// CR CR LF is what a second conversion to Windows line ends leaves.
var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

func errorAfter(text, problem string) error {
	return &Error{Line: 1 + strings.Count(lineEnds.Replace(text), "\n"), Problem: problem}
}

// utf16Order returns the byte order of UTF-16 data, and nil for anything else.
// Without a mark it goes by the zero halves of ASCII characters.
func utf16Order(data []byte) binary.ByteOrder {
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}):
		return binary.BigEndian
	case max(zeros[0], zeros[1]) <= len(data)/8: // a stray NUL in UTF-8
		return nil
	case zeros[1] > zeros[0]:
		return binary.LittleEndian
	}
	return binary.BigEndian
}

// fromUTF16 decodes up to the first damage, which library decoders would
// silently replace, and reports whether it reached the end.
func fromUTF16(data []byte, order binary.ByteOrder) (text string, whole bool) {
	var b strings.Builder
	for ; len(data) >= 2; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if len(data) < 4 {
				break
			}
			if r = utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); r == utf8.RuneError {
				break
			}
			data = data[2:]
		}
		b.WriteRune(r)
	}
	return b.String(), len(data) == 0
}
