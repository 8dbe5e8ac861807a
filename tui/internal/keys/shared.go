package keys

// The keys that more than one screen has.
var (
	Scroll = Bind("↑↓", "select", "select in the log; also PgUp/Dn", "up", "down", "pgup", "pgdown", "home", "end")
	Open   = Bind("enter", "open", "open the selection or last frame", "enter")
	Step   = Bind("←→", "other frames", "previous and next frame", "left", "right")
	Filter = Bind("f", "filter", "filter the log by kind", "f")
	Search = Bind("/", "search", "filter the log by text", "/")
	Back   = Bind("esc", "back", "go back, resume, drop filters", "esc")
	Help   = Bind("?", "help", "this help", "?")
	Abort  = Bind("ctrl+c", "quit", "quit at once", "ctrl+c")
	Exit   = Bind("q", "quit", "quit", "q")
)
