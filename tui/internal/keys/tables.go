package keys

// The keys that work a handset.
var (
	PTT         = bind("space", "talk", "PTT: talk, and again to stop", " ")
	Call        = shortcut("c", "call", "call the group, or rejoin")
	Accept      = shortcut("a", "accept", "accept the call that rings")
	Reject      = shortcut("r", "reject", "reject the call that rings")
	Leave       = shortcut("l", "leave", "leave the call that PTT goes to")
	Position    = shortcut("o", "position", "ask for my place in the queue")
	Withdraw    = shortcut("w", "withdraw", "withdraw from the queue")
	Emergency   = bind("e", "emergency", "then Y: raise an emergency", "e")
	Peril       = bind("i", "peril", "then Y: raise an imminent peril", "i")
	Cancel      = bind("x", "cancel", "then Y: cancel what is raised", "x")
	Private     = bind("d", "private", "dial a private call", "d")
	Broadcast   = shortcut("b", "broadcast", "broadcast, until space")
	Alert       = bind("!", "alert", "then Y: raise an alert", "!")
	CancelAlert = bind("k", "cancel alert", "then Y: cancel my alert", "k")
	Signal      = bind("s", "test signal", "send the test signal", "s")
	Echo        = bind("h", "echo", "echo mode on or off", "h")
	NextCall    = bind("n", "next call", "turn PTT to the next call", "n")
	Online      = bind("O", "online", "go online, or offline", "O")
	Rejoin      = shortcut("j", "rejoin", "rejoin the server's call")
	Join        = bind("J", "join off-network", "turn to an off-network call", "J")
	NextGroup   = bind("g", "group", "select the next group", "g", "tab")
	Group       = bind("1-9", "group", "select a group by its number", "1", "2", "3", "4", "5", "6", "7", "8", "9")

	// Confirm is a capital so that no word typed by mistake can hold both keys.
	Confirm = bind("Y", "confirm", "confirm", "Y")

	Handset = Table{"Radio", []*Key{
		PTT, Call, Accept, Reject, Leave, Private, Broadcast, NextCall,
		Emergency, Peril, Cancel, Alert, CancelAlert, Position, Withdraw, Signal, Echo, Online, Rejoin, Join, NextGroup, Group,
	}}
)

// The keys that work the picker of a private call.
var (
	Pick = bind("↑↓", "user", "choose a user", "up", "down")
	Mode = bind("tab", "mode", "manual or automatic", "tab")
	Kind = bind("←→", "type", "ordinary or emergency", "left", "right")

	Picker = Table{"Private call", []*Key{Pick, Mode, Kind}}
)

// The keys that work the screen.
var (
	Scroll = bind("↑↓", "select", "select in the log; also PgUp/Dn", "up", "down", "pgup", "pgdown", "home", "end")
	Open   = bind("enter", "open", "open the selection or last frame", "enter")
	Step   = bind("←→", "other frames", "previous and next frame", "left", "right")
	Pause  = bind("p", "pause", "pause or resume the log", "p")
	Filter = bind("f", "filter", "filter the log by kind", "f")
	Search = bind("/", "search", "filter the log by text", "/")
	Zoom   = bind("z", "zoom", "give the log the whole screen", "z")
	Ladder = bind("v", "ladder", "view the frames as a ladder", "v")
	Alerts = bind("u", "alerts", "list the users in emergency", "u")
	Back   = bind("esc", "back", "go back, resume, drop filters", "esc")
	Prompt = bind(":", "command", "type a command; Tab completes", ":")
	Help   = bind("?", "help", "this help", "?")
	Quit   = bind("q", "quit", "quit; in a call, then Y", "q")
	Abort  = bind("ctrl+c", "quit", "quit at once", "ctrl+c")

	Screen = Table{"Screen", []*Key{Scroll, Open, Step, Pause, Filter, Search, Zoom, Ladder, Alerts, Back, Prompt, Help, Quit, Abort}}
)

// The keys that work a lesson. Only Take shares keys with a handset.
var (
	Hold     = bind("p", "pause", "pause; space too, if none held", "p")
	Beat     = bind("←→", "step", "step back or forward, and pause", "left", "right")
	Speed    = bind("+-", "speed", "faster or slower", "+", "=", "-")
	Skip     = bind("t", "next timer", "skip to a timer that matters", "t")
	Take     = bind("1-9", "take", "take over that handset", Group.Keys()...)
	TakeNext = bind("[ ]", "handset", "take the previous or next one", "[", "]")
	Cut      = bind("u", "cut off", "cut it off, or bring it back", "u")
	Cover    = bind("v", "coverage", "lose or regain the server", "v")
	LetGo    = bind("esc", "let go", "let go of it, or go to the menu", "esc")
	Type     = bind(":", "command", "type a command for it", ":")
	Look     = bind("↑↓", "scroll", "scroll the ladder, and pause", "up", "down")
	Detail   = bind("f", "detail", "show or hide routine events", "f")
	Restart  = bind("R", "restart", "start the lesson again", "R")
	Menu     = bind("m", "menu", "go to the menu", "m")
	Exit     = bind("q", "quit", "quit", "q")

	Lesson = Table{"Lesson", []*Key{Hold, Beat, Speed, Skip, Take, TakeNext, Cut, Cover, LetGo, Type, Look, Detail, Restart, Menu, Help, Exit}}
)

// The keys that work the monitor. Its ladder is the handset's, so they share keys.
var (
	Choose  = bind("↑↓", "select", "select or scroll; also PgUp, PgDn, Home, End. End follows a ladder", Scroll.Keys()...)
	Descend = bind("enter", "ladder", "open the selection's ladder; in a ladder, the frame", Open.Keys()...)
	Section = bind("tab", "section", "go to the calls, the alerts or the findings", "tab")
	Freeze  = bind("p", "pause", "pause or resume the views; frames are still taken", "p", " ")
	Sift    = bind("f", "filter", "hide ended calls and warnings; in a ladder, filter by kind", Filter.Keys()...)
	Match   = bind("/", "search", "show only what contains some text", Search.Keys()...)
	Return  = bind("esc", "back", "close the frame, drop the filters, or go back to the list", Back.Keys()...)

	Monitor = Table{"Monitor", []*Key{Choose, Descend, Step, Section, Freeze, Sift, Match, Return, Help, Exit, Abort}}
)
