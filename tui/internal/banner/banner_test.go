package banner

import (
	"slices"
	"testing"
)

func TestAWiderWindowNeverSaysLess(t *testing.T) {
	for rows := 3; rows <= 12; rows++ {
		for width := 70; width < 300; width++ {
			if got := Draw(width, rows, "IMMINENT PERIL", "PERIL"); !slices.Equal(got, Draw(width, rows, "IMMINENT PERIL")) {
				t.Fatalf("at %dx%d: %q", width, rows, got)
			}
		}
	}
	if !slices.Equal(Draw(40, 3, "IMMINENT PERIL", "PERIL"), Draw(40, 3, "PERIL")) {
		t.Error("a narrow window does not get the short form")
	}
}
