package call

import (
	"encoding/json"
	"testing"
	"time"

	"talkaround/wire"
)

func FuzzAppendJSON(f *testing.F) {
	f.Add("a\"\\<b>\r\n\x00\x1b\x7f\u009b\u202e\xffé\U000e0001", uint32(1700000000), uint32(999))
	f.Fuzz(func(t *testing.T, s string, seconds, nanoseconds uint32) {
		b := AppendJSONString(nil, s)
		var got string
		if err := json.Unmarshal(b, &got); err != nil || got != string([]rune(s)) || wire.Printable(string(b)) != string(b) {
			t.Errorf("%q became %q: %v", s, b, err)
		}
		when := time.Unix(int64(seconds), int64(nanoseconds))
		if b := AppendJSONTime(nil, when); string(b) != `"`+when.UTC().Format(timeLayout)+`"` {
			t.Errorf("%v became %s", when, b)
		}
	})
}

// timeLayout is RFC 3339 with a fraction that never disappears.
const timeLayout = "2006-01-02T15:04:05.000000Z07:00"
