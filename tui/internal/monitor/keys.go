package monitor

import "talkaround/tui/internal/keys"

// The keys that work the monitor. Its ladder is the handset's, so they share keys.
var (
	chooseKey  = keys.Bind("↑↓", "select", "select or scroll; also PgUp, PgDn, Home, End. End follows a ladder", keys.Scroll.Keys()...)
	descendKey = keys.Bind("enter", "ladder", "open the selection's ladder; in a ladder, the frame", keys.Open.Keys()...)
	sectionKey = keys.Bind("tab", "section", "go to the calls, the alerts or the findings", "tab")
	freezeKey  = keys.Bind("p", "pause", "pause or resume the views; frames are still taken", "p", " ")
	siftKey    = keys.Bind("f", "filter", "hide ended calls and warnings; in a ladder, filter by kind", keys.Filter.Keys()...)
	matchKey   = keys.Bind("/", "search", "show only what contains some text", keys.Search.Keys()...)
	returnKey  = keys.Bind("esc", "back", "close the frame, drop the filters, or go back to the list", keys.Back.Keys()...)

	monitorKeys = keys.Table{Title: "Monitor", Keys: []*keys.Key{chooseKey, descendKey, keys.Step, sectionKey, freezeKey, siftKey, matchKey, returnKey, keys.Help, keys.Exit, keys.Abort}}
)
