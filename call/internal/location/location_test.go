package location

import (
	"testing"
	"time"

	"talkaround/profile"
	"talkaround/wire"
)

func FuzzDescribe(f *testing.F) {
	f.Add(Encode(profile.Location{Known: true, Latitude: 48.137, Longitude: -11.575}, time.Unix(0, 0)))
	f.Add("\x1b[2J")
	f.Fuzz(func(t *testing.T, value string) {
		text := Describe(value)
		if len(text) > 70 || wire.Printable(text) != text {
			t.Fatalf("%q is not short plain text", text)
		}
		if l, err := profile.ParseLocation(text); err == nil && len(l.String()) <= 64 && Describe(Encode(l, time.Unix(0, 0))) != l.String() {
			t.Fatalf("%v does not survive a round trip", l)
		}
	})
}
