package scripts

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"talkaround/profile/suggest"
)

// longest bounds any one duration of a scenario.
const longest = 24 * time.Hour

// words is the rest of a line. After the first mistake every method returns a
// zero value, so a statement is read straight through and checked once.
type words struct {
	rest []string
	err  error
}

var typographic = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "…", "..")

// split cuts a line into words at spaces and commas, up to a "#". Quoted text
// is one word, and "=" and "|" stand alone.
func split(line string) *words {
	w := &words{}
	var word strings.Builder
	quoted, begun := false, false
	flush := func() {
		if begun {
			w.rest = append(w.rest, word.String())
		}
		word.Reset()
		begun = false
	}
	for _, r := range typographic.Replace(line) {
		switch {
		case r == '"':
			quoted, begun = !quoted, true
		case quoted:
			word.WriteRune(r)
		case r == '#':
			flush()
			return w
		case unicode.IsSpace(r) || r == ',':
			flush()
		case r == '=' || r == '|':
			flush()
			w.rest = append(w.rest, string(r))
		default:
			word.WriteRune(r)
			begun = true
		}
	}
	flush()
	if quoted {
		w.err = errors.New("a quotation mark is not closed")
	}
	return w
}

func (w *words) fail(format string, args ...any) {
	if w.err == nil {
		w.err = fmt.Errorf(format, args...)
	}
}

func (w *words) more() bool { return w.err == nil && len(w.rest) > 0 }

// at reports whether the next word is one of the keywords.
func (w *words) at(keywords ...string) bool {
	return w.more() && slices.Contains(keywords, strings.ToLower(w.rest[0]))
}

// take passes the next word if it is one of the keywords.
func (w *words) take(keywords ...string) bool {
	found := w.at(keywords...)
	if found {
		w.rest = w.rest[1:]
	}
	return found
}

// phrase passes the next words if they are all of these.
func (w *words) phrase(keywords string) bool {
	rest := *w
	for keyword := range strings.FieldsSeq(keywords) {
		if !rest.take(keyword) {
			return false
		}
	}
	*w = rest
	return true
}

func (w *words) next(what string) string {
	if !w.more() {
		w.fail("%s is missing", what)
		return ""
	}
	word := w.rest[0]
	w.rest = w.rest[1:]
	return word
}

// oneOf reads one of the known words, in any letter case, and gives its index.
func (w *words) oneOf(what string, known []string) int {
	word := w.next(what)
	i := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, word) })
	if i < 0 {
		w.unknown(what, word, known)
	}
	return max(i, 0)
}

func (w *words) keyword(known ...string) string {
	i := w.oneOf("a keyword", known)
	if w.err != nil {
		return ""
	}
	return known[i]
}

func (w *words) unknown(what, word string, known []string) {
	hint := suggest.Hint(word, known)
	if hint == "" && len(known) > 0 && len(known) <= 24 {
		hint = "; use one of: " + strings.Join(known, ", ")
	}
	w.fail("%.60q is not %s here%s", word, what, hint)
}

// finish checks that nothing is left; the keywords are what could have come.
func (w *words) finish(keywords ...string) {
	if w.more() {
		w.fail("unexpected %.60q%s", w.rest[0], suggest.Hint(w.rest[0], keywords))
	}
}

// pair reads "key = value", with the key one of those known.
func (w *words) pair(what string, known []string) (key int, value string) {
	key = w.oneOf(what, known)
	if !w.take("=") {
		w.fail("write %s as key=value", what)
	}
	return key, w.next("the value")
}

// atPair reports whether "key =" comes next.
func (w *words) atPair() bool { return w.more() && len(w.rest) > 1 && w.rest[1] == "=" }

// signedDuration also takes the unit as a word of its own: "2 s".
func (w *words) signedDuration() time.Duration {
	text := w.next("a duration such as 2s")
	if w.at("ms", "s", "m", "h") {
		text += w.next("")
	}
	return w.parseDuration(text)
}

func (w *words) parseDuration(text string) time.Duration {
	d, err := time.ParseDuration(strings.ToLower(text))
	switch {
	case err != nil:
		w.fail("%.40q is not a duration; write a number and a unit, such as 40ms, 1.5s or 2m", text)
	case d.Abs() > longest:
		w.fail("%s is longer than the limit of %s", text, longest)
	}
	return d
}

func (w *words) duration() time.Duration {
	d := w.signedDuration()
	if d < 0 {
		w.fail("a duration cannot be negative here")
	}
	return d
}

func (w *words) percent() float64 {
	text := w.next("a percentage such as 30%")
	digits, marked := strings.CutSuffix(text, "%")
	marked = marked || w.take("%") || digits == "0"
	v, err := strconv.ParseFloat(digits, 64)
	if err != nil || !marked || v < 0 || v > 100 || math.IsNaN(v) {
		w.fail("%.40q is not a percentage from 0%% to 100%%", text)
	}
	return v / 100
}

// times reads "once", "twice" or "N times" if that comes next, or gives 0.
func (w *words) times() int {
	switch {
	case w.take("once"):
		return 1
	case w.take("twice"):
		return 2
	case !w.more() || !isNumber(w.rest[0]):
		return 0
	}
	n, _ := strconv.Atoi(w.next(""))
	if n < 1 || !w.take("times", "time") {
		w.fail(`write a count as "5 times", from 1 up`)
	}
	return n
}

func isNumber(word string) bool {
	_, err := strconv.ParseUint(word, 10, 31)
	return err == nil
}

// span reads "0..107", with a prefix such as "u0..u499" if there is one.
func span(word string) (prefix string, first, last int, ok bool) {
	from, to, found := strings.Cut(word, "..")
	prefix = strings.TrimRight(from, "0123456789")
	from, to = from[len(prefix):], strings.TrimPrefix(to, prefix)
	if !found || !isNumber(from) || !isNumber(to) {
		return "", 0, 0, false
	}
	first, _ = strconv.Atoi(from)
	last, _ = strconv.Atoi(to)
	return prefix, first, last, first <= last && last-first < maxRoles
}
