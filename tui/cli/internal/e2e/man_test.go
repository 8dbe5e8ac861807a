package e2e

import (
	"os/exec"
	"regexp"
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

func TestManualHasEveryCommandAndFlag(t *testing.T) {
	inTurn(t)
	page := typeset(t, expectRun(t, "", exitDone, `^\.TH `, "man"))
	sections := strings.Split(page, "\n   talkaround ")
	for _, line := range commandLineSurface(t) {
		command, flag, _ := strings.Cut(strings.TrimSuffix(line, " VALUE"), " --")
		if strings.HasPrefix(command, "talkaround completion ") || command == "talkaround help" {
			continue
		}
		// Whole words, so that --device-user does not pass for --device.
		heads := regexp.MustCompile(`^` + command + `( [^a-z]|\n| \w+\|)`).MatchString
		lists := func(section string) bool {
			return flag == "" || regexp.MustCompile(`(?m)^ +(-\w, )?--`+flag+`\s`).MatchString(section)
		}
		found := command == "talkaround" && lists(sections[0])
		for _, section := range sections[1:] {
			found = found || heads("talkaround "+section) && lists(section)
		}
		if !found {
			t.Errorf("the manual lacks %s", line)
		}
	}
}
