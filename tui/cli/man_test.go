package cli

import (
	"os/exec"
	"strings"
	"testing"

	"talkaround/wire/wiretest"
)

// typeset is the page as a reader sees it. Any warning is a failure.
func typeset(t *testing.T, page string) string {
	t.Helper()
	var warnings strings.Builder
	groff := exec.CommandContext(t.Context(), wiretest.Need(t, "groff"), "-man", "-ww", "-Tascii", "-P-cbou")
	groff.Stdin, groff.Stderr = strings.NewReader(page), &warnings
	out, err := groff.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("groff: %v\n%s", err, &warnings)
	}
	return string(out)
}

func TestManualKeepsTextAsItIs(t *testing.T) {
	for _, text := range []string{`.awb files`, `'quoted' "twice"`, `a\nb --flag ~/x`} {
		if page := typeset(t, manualStart+manualText(text)); !strings.Contains(page, text) {
			t.Errorf("%s became:\n%s", text, page)
		}
	}
}
