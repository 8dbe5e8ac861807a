package call

import (
	"talkaround/call/internal/core"
)

// row is all that there is to know of a command.
type row struct {
	Syntax
	// operand, if set, reads the operand further, as it was typed.
	operand func(c *Command, typed string) error
	urgency haste
	// server is true if the command needs the server's address.
	server bool
	run    func(*Handset, Command)
}

// haste tells when a command must not wait behind a slow one.
type haste uint8

const (
	_ haste = iota // most commands can wait
	// urgentIfRaised is urgent with the keyword emergency or peril.
	urgentIfRaised
	urgent
)

// The keywords.
const (
	wordEmergency = "emergency"
	wordPeril     = "peril"
	wordAlert     = "alert"
	wordAuto      = "auto"
	wordOn        = "on"
	wordClear     = "clear"
	wordAllow     = "allow"
)

var kinds = [][]string{{wordEmergency, wordPeril}}

// plain adapts the action of a command that has no arguments.
func plain(run func(*Handset)) func(*Handset, Command) { return func(h *Handset, _ Command) { run(h) } }

var language = []row{{
	Syntax: Syntax{Verb: "group", Operand: "NAME", Help: "select a group"},
	run:    func(h *Handset, c Command) { h.selectGroup(c.operand) },
}, {
	Syntax:  Syntax{Verb: "call", Choices: kinds, Help: "join the group's call, or start one"},
	urgency: urgentIfRaised, run: func(h *Handset, c Command) { h.dialGroup(c.groupCallType()) },
}, {
	Syntax: Syntax{Verb: "join", Help: "join the group's call, but never start one"},
	run:    plain((*Handset).join),
}, {
	Syntax: Syntax{Verb: "accept", Help: "answer the call that rings"},
	run:    plain((*Handset).accept),
}, {
	Syntax: Syntax{Verb: "reject", Help: "decline the call that rings"},
	run:    func(h *Handset, _ Command) { h.ringing().Reject() },
}, {
	Syntax:  Syntax{Verb: "leave", Help: "leave the call that PTT goes to"},
	urgency: urgent, run: func(h *Handset, _ Command) { h.leaving().Leave() },
}, {
	Syntax:  Syntax{Verb: "upgrade", Choices: kinds, Required: true, Help: "raise the call's type"},
	urgency: urgent, run: func(h *Handset, c Command) { h.upgrade(c.groupCallType()) },
}, {
	Syntax:  Syntax{Verb: "cancel", Choices: [][]string{{wordEmergency, wordPeril, wordAlert}}, Required: true, Help: "return the call to basic, or end our alert"},
	urgency: urgent, run: (*Handset).cancel,
}, {
	Syntax:  Syntax{Verb: "private", Operand: "USER", Choices: [][]string{{wordAuto, "manual"}, {wordEmergency}, {wordClear}}, Help: "call one user, or turn PTT to that call"},
	urgency: urgentIfRaised, run: (*Handset).dialPrivate,
}, {
	Syntax: Syntax{Verb: "clear", Choices: [][]string{{wordAllow, "refuse"}}, Required: true, Help: "take private calls that are not encrypted, or not"},
	run:    (*Handset).allowClear,
}, {
	Syntax: Syntax{Verb: "broadcast", Help: "talk to the group with no replies, until release"},
	run:    plain((*Handset).startBroadcast),
}, {
	Syntax:  Syntax{Verb: "alert", Help: "raise an emergency alert on the group"},
	urgency: urgent, run: plain((*Handset).raiseAlert),
}, {
	Syntax:  Syntax{Verb: "dismiss", Operand: "USER", Help: "cancel another user's alert, through the server"},
	urgency: urgent, run: (*Handset).dismiss,
}, {
	Syntax:  Syntax{Verb: "location", Operand: "LAT,LON|none", Help: "set the position sent in emergencies"},
	operand: (*Command).takeLocation, run: (*Handset).setLocation,
}, {
	Syntax:  Syntax{Verb: "press", Help: "PTT down: ask for the floor, calling first if need be"},
	urgency: urgent, run: func(h *Handset, _ Command) { h.ptt(true) },
}, {
	Syntax:  Syntax{Verb: "release", Help: "PTT up"},
	urgency: urgent, run: func(h *Handset, _ Command) { h.ptt(false) },
}, {
	Syntax:  Syntax{Verb: "ptt", Help: "press if PTT is up, else release"},
	urgency: urgent, run: plain((*Handset).toggle),
}, {
	Syntax:  Syntax{Verb: "play", Operand: "FILE|test", Help: "take the floor, send a clip or the test signal, and release"},
	operand: (*Command).takeFile, run: (*Handset).playCommand,
}, {
	Syntax: Syntax{Verb: "echo", Choices: [][]string{{wordOn, "off"}}, Required: true, Help: "play each talk burst back once the floor is free"},
	run:    func(h *Handset, c Command) { h.setEcho(c.has(wordOn)) },
}, {
	Syntax: Syntax{Verb: "attempt", Operand: "NAME", Help: "test the link to an echo on that group, once"},
	run:    (*Handset).beginAttempt,
}, {
	Syntax: Syntax{Verb: "position", Help: "ask the talker for our place in the queue"},
	run:    func(h *Handset, _ Command) { h.target.Session().Control.AskPosition() },
}, {
	Syntax: Syntax{Verb: "withdraw", Help: "give up our place in the queue"},
	run:    func(h *Handset, _ Command) { h.target.Session().Control.Withdraw() },
}, {
	Syntax: Syntax{Verb: "probe", Help: "make the members announce the call now, or ask the server"},
	run:    plain((*Handset).probe),
}, {
	Syntax: Syntax{Verb: "online", Help: "register with the server, affiliate, and make calls through it"},
	server: true, run: plain((*Handset).goOnline),
}, {
	Syntax: Syntax{Verb: "offline", Help: "leave the server, and make calls off-network"},
	run:    plain((*Handset).goOffline),
}, {
	Syntax: Syntax{Verb: "alias", Operand: "URI|none", Help: "activate a functional alias"},
	run:    (*Handset).setAlias,
}, {
	Syntax: Syntax{Verb: "rejoin", Help: "go back into the server's call that was left or lost"},
	run:    plain((*Handset).rejoin),
}, {
	Syntax: Syntax{Verb: "status", Help: "report states and timers"},
	run:    plain((*Handset).reportStatus),
}, {
	Syntax:  Syntax{Verb: "quit", Help: "release the floor, leave every call and stop"},
	urgency: urgent, run: plain((*Handset).quit),
}}

// run carries out a command. The zero one has no row.
func (h *Handset) run(c Command) {
	if c.row == nil {
		h.scope().Refuse(core.Because("", "no such command"))
		return
	}
	c.row.run(h, c)
}
