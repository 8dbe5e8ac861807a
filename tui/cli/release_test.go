package cli

import (
	"os/exec"
	"runtime/debug"
	"strings"
	"testing"

	"talkaround/wire/wiretest"
)

func TestBuildName(t *testing.T) {
	const commit = " vcs.revision=0123456789abcdef"
	for _, c := range []struct{ release, module, settings, want string }{
		{"v1.0.0", "v0.0.0-1-0123456789ab", commit, "v1.0.0+0123456789ab.sound"},
		{"v1.0.0", "v1.0.0", commit + " -tags=netgo,static", "v1.0.0+0123456789ab.nosound"},
		{"", "v0.0.0-1-0123456789ab+dirty", commit + " vcs.modified=true", "v0.0.0-1-0123456789ab+dirty.sound"},
		{"", "v1.0.0", commit + " vcs.modified=false", "v1.0.0+0123456789ab.sound"},
		{"", "(devel)", "", "devel+sound"},
		{"", "", " GOARCH=386", "devel+nosound"},
	} {
		info := debug.BuildInfo{Main: debug.Module{Version: c.module}}
		for setting := range strings.FieldsSeq("GOOS=linux GOARCH=amd64" + c.settings) {
			key, value, _ := strings.Cut(setting, "=")
			info.Settings = append(info.Settings, debug.BuildSetting{Key: key, Value: value})
		}
		if got := buildName(c.release, &info); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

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
	page := typeset(t, expectRun(t, "", exitDone, `^\.TH `, "man"))
	sections := strings.Split(page, "\n   talkaround ")
	for _, line := range commandLineSurface(t) {
		command, flag, _ := strings.Cut(strings.TrimSuffix(line, " VALUE"), " --")
		if strings.HasPrefix(command, "talkaround completion ") || command == "talkaround help" {
			continue
		}
		found := command == "talkaround" && strings.Contains(sections[0], "--"+flag)
		for _, section := range sections[1:] {
			found = found || strings.HasPrefix("talkaround "+section, command) && (flag == "" || strings.Contains(section, "--"+flag))
		}
		if !found {
			t.Errorf("the manual lacks %s", line)
		}
	}
}

func TestManualKeepsTextAsItIs(t *testing.T) {
	for _, text := range []string{`.awb files`, `'quoted' "twice"`, `a\nb --flag ~/x`} {
		if page := typeset(t, manualStart+manualText(text)); !strings.Contains(page, text) {
			t.Errorf("%s became:\n%s", text, page)
		}
	}
}
