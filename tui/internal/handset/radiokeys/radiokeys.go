// Package radiokeys is the keys that work a handset, on its own screen or in a lesson.
package radiokeys

import "talkaround/tui/internal/keys"

// The keys.
var (
	PTT         = keys.Bind("space", "talk", "PTT: talk, and again to stop", " ")
	Call        = keys.Shortcut("c", "call", "call the group, or rejoin")
	Accept      = keys.Shortcut("a", "accept", "accept the call that rings")
	Reject      = keys.Shortcut("r", "reject", "reject the call that rings")
	Leave       = keys.Shortcut("l", "leave", "leave the call that PTT goes to")
	Position    = keys.Shortcut("o", "position", "ask for my place in the queue")
	Withdraw    = keys.Shortcut("w", "withdraw", "withdraw from the queue")
	Emergency   = keys.Bind("e", "emergency", "then Y: raise an emergency", "e")
	Peril       = keys.Bind("i", "peril", "then Y: raise an imminent peril", "i")
	Cancel      = keys.Bind("x", "cancel", "then Y: cancel what is raised", "x")
	Private     = keys.Bind("d", "private", "dial a private call", "d")
	Broadcast   = keys.Shortcut("b", "broadcast", "broadcast, until space")
	Alert       = keys.Bind("!", "alert", "then Y: raise an alert", "!")
	CancelAlert = keys.Bind("k", "cancel alert", "then Y: cancel my alert", "k")
	Signal      = keys.Bind("s", "test signal", "send the test signal", "s")
	Echo        = keys.Bind("h", "echo", "echo mode on or off", "h")
	NextCall    = keys.Bind("n", "next call", "turn PTT to the next call", "n")
	Online      = keys.Bind("O", "online", "go online, or offline", "O")
	Rejoin      = keys.Shortcut("j", "rejoin", "rejoin the server's call")
	Join        = keys.Bind("J", "join off-network", "turn to an off-network call", "J")
	NextGroup   = keys.Bind("g", "group", "select the next group", "g", "tab")
	Group       = keys.Bind("1-9", "group", "select a group by its number", "1", "2", "3", "4", "5", "6", "7", "8", "9")

	// Confirm is a capital so that no word typed by mistake can hold both keys.
	Confirm = keys.Bind("Y", "confirm", "confirm", "Y")

	// Alerts opens a page of the handset's screen, which a strip points to.
	Alerts = keys.Bind("u", "alerts", "list the users in emergency", "u")

	// Table lists them as the help does.
	Table = keys.Table{Title: "Radio", Keys: []*keys.Key{
		PTT, Call, Accept, Reject, Leave, Private, Broadcast, NextCall,
		Emergency, Peril, Cancel, Alert, CancelAlert, Position, Withdraw, Signal, Echo, Online, Rejoin, Join, NextGroup, Group,
	}}
)
