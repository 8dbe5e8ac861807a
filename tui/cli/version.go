package cli

import (
	"cmp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// release is the version of an archive. The release script has the linker set it.
var release string

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Say which build this is",
		Long: "Print the version, the Go release, and the system and processor. After the + in\n" +
			"the version come the commit, if known and not already in the version; \"dirty\" if\n" +
			"files differed from that commit; and \"sound\", or \"nosound\" for a build that\n" +
			"cannot load the speech codecs.",
		Args: atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return say(cmd, "talkaround %s %s %s/%s", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
		},
	}
}

// version names this build in one word, such as "v1.2.0+0123456789ab.dirty.sound".
func version() string {
	info, _ := debug.ReadBuildInfo()
	return buildName(release, cmp.Or(info, new(debug.BuildInfo)))
}

func buildName(release string, info *debug.BuildInfo) string {
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	name, _, _ := strings.Cut(cmp.Or(release, strings.Trim(info.Main.Version, "()"), "devel"), "+")
	var facts []string
	commit := settings["vcs.revision"]
	if commit = commit[:min(len(commit), 12)]; !strings.HasSuffix(name, commit) {
		facts = append(facts, commit)
	}
	if settings["vcs.modified"] == "true" {
		facts = append(facts, "dirty")
	}
	sound := "nosound"
	if loadsCodecs(settings) {
		sound = "sound"
	}
	return name + "+" + strings.Join(append(facts, sound), ".")
}

// loadsCodecs follows the build constraint of call/sound/internal/codec/load.go.
func loadsCodecs(settings map[string]string) bool {
	return !slices.Contains(strings.Split(settings["-tags"], ","), "static") &&
		slices.Contains([]string{"linux", "darwin", "windows"}, settings["GOOS"]) &&
		slices.Contains([]string{"amd64", "arm64"}, settings["GOARCH"])
}
