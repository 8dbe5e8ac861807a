package record

import (
	"cmp"
	"strings"
	"time"
	"unicode"
)

// maxTalker keeps a name well within 255 octets, and a path within Windows' 260.
const maxTalker = 64

// fileName is safe on every system whatever the talker is called. With the time
// first, it sorts, and is never hidden, an option or one of Windows' devices.
func fileName(began time.Time, talker string) string {
	when := "undated"
	if !began.IsZero() {
		when = began.UTC().Format("20060102T150405.000Z")
	}
	var who []byte
	for _, r := range strings.TrimPrefix(talker, "sip:") {
		if len(who) >= maxTalker {
			break
		}
		if !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) && !strings.ContainsRune("-.@+", r) {
			r = '_'
		}
		who = append(who, string(r)...)
	}
	return when + "_" + cmp.Or(strings.Trim(string(who), "._"), "unknown")
}
