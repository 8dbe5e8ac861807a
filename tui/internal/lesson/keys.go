package lesson

import (
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/keys"
)

// The keys that work a lesson. Only takeKey shares keys with a handset.
var (
	holdKey     = keys.Bind("p", "pause", "pause; space too, if none held", "p")
	beatKey     = keys.Bind("←→", "step", "step back or forward, and pause", "left", "right")
	speedKey    = keys.Bind("+-", "speed", "faster or slower", "+", "=", "-")
	skipKey     = keys.Bind("t", "next timer", "skip to a timer that matters", "t")
	takeKey     = keys.Bind("1-9", "take", "take over that handset", radiokeys.Group.Keys()...)
	takeNextKey = keys.Bind("[ ]", "handset", "take the previous or next one", "[", "]")
	cutKey      = keys.Bind("u", "cut off", "cut it off, or bring it back", "u")
	coverKey    = keys.Bind("v", "coverage", "lose or regain the server", "v")
	letGoKey    = keys.Bind("esc", "let go", "let go of it, or go to the menu", "esc")
	typeKey     = keys.Bind(":", "command", "type a command for it", ":")
	lookKey     = keys.Bind("↑↓", "scroll", "scroll the ladder, and pause", "up", "down")
	detailKey   = keys.Bind("f", "detail", "show or hide routine events", "f")
	restartKey  = keys.Bind("R", "restart", "start the lesson again", "R")
	menuKey     = keys.Bind("m", "menu", "go to the menu", "m")

	lessonKeys = keys.Table{Title: "Lesson", Keys: []*keys.Key{holdKey, beatKey, speedKey, skipKey, takeKey, takeNextKey, cutKey, coverKey, letGoKey, typeKey, lookKey, detailKey, restartKey, menuKey, keys.Help, keys.Exit}}
)
