// Package tui is a handset's screen. It draws snapshots and sends commands;
// it holds no protocol logic and never holds the protocol up.
package tui

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/call/live"
	"talkaround/tui/internal/noquery"
	"talkaround/tui/internal/theme"
)

// framesPerSecond is how often Bubble Tea looks for a new frame, even when
// idle. It sets both the longest wait for a redraw and the idle load.
const framesPerSecond = 20

func init() { noquery.Restore() }

// Run shows the radio on the terminal until the user quits, ctx ends, a signal
// arrives or the radio stops. It always restores the terminal. Standard input
// and output must be that terminal.
func Run(ctx context.Context, radio *live.Radio) error {
	return run(ctx, newModel(radio, theme.Detect(), os.Stdout), tea.WithMouseCellMotion())
}

func run(ctx context.Context, screen tea.Model, options ...tea.ProgramOption) error {
	// Bubble Tea's own handler misses SIGHUP.
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	defer stop()

	program := tea.NewProgram(screen,
		append(options, tea.WithAltScreen(), tea.WithFPS(framesPerSecond), tea.WithoutSignalHandler())...)
	defer context.AfterFunc(ctx, program.Quit)()
	if _, err := program.Run(); err != nil && ctx.Err() == nil {
		return fmt.Errorf("screen: %w", err)
	}
	return nil
}
