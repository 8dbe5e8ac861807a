package profile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Error is one mistake in a profile. Load and Parse join all that they find.
type Error struct {
	File    string
	Line    int    // from 1; 0 when the mistake is in no one line
	Key     string // dotted, such as "group.address"; may be empty
	Problem string
}

// Error returns "file:line: key: problem", safe to print in a terminal.
func (e *Error) Error() string {
	where := e.File
	if e.Line > 0 {
		where += ":" + strconv.Itoa(e.Line)
	}
	if e.Key != "" {
		where += ": " + e.Key
	}
	return printable(where + ": " + e.Problem)
}

// report collects the mistakes of one file.
type report struct {
	file     string
	mistakes []*Error
}

func (r *report) add(line int, key, format string, args ...any) {
	if strings.HasSuffix(key, "server.password") { // any other message might show it
		format, args = "must be printable text in plain double quotes", nil
	} else if strings.HasSuffix(key, "lab.user.token") && !strings.HasPrefix(format, "missing") {
		format, args = "must be one word of ASCII in plain double quotes", nil
	}
	r.mistakes = append(r.mistakes, &Error{r.file, line, printable(hideKeys(key)), printable(hideKeys(fmt.Sprintf(format, args...)))})
}

// err joins the mistakes in line order; it is nil if there are none.
func (r *report) err() error {
	slices.SortStableFunc(r.mistakes, func(a, b *Error) int { return cmp.Compare(a.Line, b.Line) })
	errs := make([]error, len(r.mistakes))
	for i, e := range r.mistakes {
		errs[i] = e
	}
	return errors.Join(errs...)
}

// printable spells out whatever a terminal would obey or hide.
func printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// clip shortens the user's text so that it cannot drown a message.
func clip(s string) string {
	const most = 80
	if r := []rune(s); len(r) > most {
		return string(r[:most]) + "…"
	}
	return s
}
