package picker

import "talkaround/tui/internal/keys"

// The keys that work the picker of a private call.
var (
	pickKey = keys.Bind("↑↓", "user", "choose a user", "up", "down")
	modeKey = keys.Bind("tab", "mode", "manual or automatic", "tab")
	kindKey = keys.Bind("←→", "type", "ordinary or emergency", "left", "right")

	// Keys are those that the picker takes.
	Keys = keys.Table{Title: "Private call", Keys: []*keys.Key{pickKey, modeKey, kindKey}}
)
