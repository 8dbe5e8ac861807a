// Package tui is the program's three screens. They draw snapshots and send
// commands, and never hold the protocol up.
package tui

import (
	"context"
	"os"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/call/live"
	"talkaround/scripts"
	"talkaround/tui/internal/handset"
	"talkaround/tui/internal/lesson"
	"talkaround/tui/internal/monitor"
	"talkaround/tui/internal/terminal"
	"talkaround/tui/internal/theme"
	"talkaround/tui/internal/watch"
)

// Run shows the radio on the terminal until the user quits, ctx ends, a signal
// arrives or the radio stops. It always restores the terminal. Standard input
// and output must be that terminal.
func Run(ctx context.Context, radio *live.Radio) error {
	return terminal.Run(ctx, handset.New(radio, theme.Detect(), os.Stdout), tea.WithMouseCellMotion())
}

// Demo shows the menu of lessons, or first the scenario if it is not nil. It
// ends as Run does. If capture is set, it names a pcapng file for what is played.
func Demo(ctx context.Context, first *scripts.Scenario, capture string) error {
	return lesson.Run(ctx, first, capture)
}

// Monitor shows what w is fed until the user quits, ctx ends or a signal
// arrives. Like Run it needs the terminal, and restores it.
func Monitor(ctx context.Context, w *watch.Watch) error {
	return terminal.Run(ctx, monitor.New(w, theme.Detect()))
}
