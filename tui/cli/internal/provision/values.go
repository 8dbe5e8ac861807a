package provision

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// A conversion turns an element's text into a TOML value.
type conversion func(text string) (string, error)

// asText joins lines, since a pretty-printer may have wrapped the text.
func asText(s string) (string, error) {
	return strconv.Quote(strings.Join(strings.Fields(s), " ")), nil
}

func asID(s string) (string, error) { return strconv.Quote(withScheme(s)), nil }

// withScheme mends "fire@example.org", which some tools write for a SIP URI.
func withScheme(id string) string {
	if user, _, ok := strings.Cut(id, "@"); ok && !strings.Contains(user, ":") {
		return "sip:" + id
	}
	return id
}

func asBool(s string) (string, error) {
	b, err := parseBool(s)
	return strconv.FormatBool(b), err
}

func parseBool(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "true", "1":
		return true, nil
	case "false", "0":
		return false, nil
	}
	return false, fmt.Errorf("%.40q is neither true nor false", s)
}

func asDecimal(s string) (string, error) {
	n, err := parseDecimal(s)
	return strconv.FormatInt(n, 10), err
}

func parseDecimal(s string) (int64, error) {
	n, err := strconv.ParseInt(s, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a whole number, or is far too large", s)
	}
	return n, nil
}

func asHex(s string) (string, error) {
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(s), "0x"), 16, 32)
	if err != nil {
		return "", fmt.Errorf("%.40q is not a hexadecimal number, or is far too large", s)
	}
	return strconv.FormatUint(n, 10), nil
}

func asDuration(s string) (string, error) {
	d, err := parseDuration(s)
	return quoteDuration(d), err
}

func quoteDuration(d time.Duration) string {
	if d < time.Second {
		return strconv.Quote(d.String())
	}
	return `"` + strconv.FormatFloat(float64(d)/float64(time.Second), 'f', -1, 64) + `s"`
}

// xsDuration takes years and months only as zeros: they have no fixed length.
var xsDuration = regexp.MustCompile(`^P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*|\.\d+)S)?)?$`)

func parseDuration(s string) (time.Duration, error) {
	parts := xsDuration.FindStringSubmatch(s)
	if parts == nil || !strings.ContainsAny(s, "0123456789") {
		return 0, fmt.Errorf("%.40q is not a duration in days, hours, minutes and seconds, such as PT30S", s)
	}
	var total float64
	for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second} {
		n, _ := strconv.ParseFloat(parts[i+1], 64) // an absent part is 0, and a huge one infinite
		total += n * float64(unit)
	}
	if total >= math.MaxInt64 {
		return 0, fmt.Errorf("%.40q is far too long", s)
	}
	return time.Duration(math.Round(total)), nil
}

// oneWord makes a name that can be typed in a command: "fire-north" of "Fire North".
func oneWord(s string) string {
	words := strings.FieldsFunc(strings.ToLower(s), func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark)
	})
	return strings.TrimRight(fmt.Sprintf("%.40s", strings.Join(words, "-")), "-")
}
