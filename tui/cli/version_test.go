package cli

import (
	"runtime/debug"
	"strings"
	"testing"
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
