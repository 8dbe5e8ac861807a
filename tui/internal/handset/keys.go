package handset

import (
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/keys"
)

// The keys that work the screen.
var (
	pauseKey  = keys.Bind("p", "pause", "pause or resume the log", "p")
	zoomKey   = keys.Bind("z", "zoom", "give the log the whole screen", "z")
	ladderKey = keys.Bind("v", "ladder", "view the frames as a ladder", "v")
	promptKey = keys.Bind(":", "command", "type a command; Tab completes", ":")
	quitKey   = keys.Bind("q", "quit", "quit; in a call, then Y", "q")

	screenKeys = keys.Table{Title: "Screen", Keys: []*keys.Key{keys.Scroll, keys.Open, keys.Step, pauseKey, keys.Filter, keys.Search, zoomKey, ladderKey, radiokeys.Alerts, keys.Back, promptKey, keys.Help, quitKey, keys.Abort}}
)
