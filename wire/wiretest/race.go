package wiretest

import (
	"runtime/debug"
	"slices"
)

// Race reports whether the test runs under the race detector, which makes heavy
// work on one goroutine ten times slower and can find nothing in it.
func Race() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
