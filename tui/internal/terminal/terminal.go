// Package terminal starts a screen, paints it and restores the terminal.
package terminal

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
	"golang.org/x/term"

	"talkaround/tui/internal/terminal/noquery"
)

// stallPatience is how long a screen that must end waits for its terminal.
const stallPatience = 500 * time.Millisecond

// leaveScreen undoes what Bubble Tea sets.
const leaveScreen = ansi.ResetStyle + ansi.ResetModeBracketedPaste + ansi.ResetModeMouseButtonEvent +
	ansi.ResetModeMouseExtSgr + ansi.ResetModeAltScreenSaveCursor + ansi.ShowCursor

func init() { noquery.Restore() }

// Run shows a screen until it quits, ctx ends or a signal arrives. It always
// restores the terminal, which must be standard input and output.
func Run(ctx context.Context, screen tea.Model, options ...tea.ProgramOption) error {
	// Bubble Tea's own handler misses SIGHUP.
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	defer stop()
	modes, err := term.GetState(int(os.Stdin.Fd()))
	if err != nil {
		return fmt.Errorf("screen: %w", err)
	}
	// A screen that was given up as stalled must not touch its model again.
	quitOnceDone := tea.WithFilter(func(_ tea.Model, msg tea.Msg) tea.Msg {
		if ctx.Err() != nil {
			return tea.Quit()
		}
		return msg
	})
	program := tea.NewProgram(&painter{screen: &typist{Model: screen, now: time.Now}, terminal: os.Stdout}, append(options,
		tea.WithOutput(modesOnly{os.Stdout}), tea.WithFPS(1), quitOnceDone, tea.WithAltScreen(), tea.WithoutSignalHandler())...)
	ended := make(chan error, 1)
	go func() {
		_, err := program.Run()
		ended <- err
	}()
	select {
	case err := <-ended:
		if err != nil && ctx.Err() == nil {
			return fmt.Errorf("screen: %w", err)
		}
	case <-ctx.Done():
		go program.Quit()
		awaitEnd(ended, modes)
	}
	return nil
}

// awaitEnd restores the terminal itself if the screen is stuck, as it is in a
// write to a terminal that takes nothing.
func awaitEnd(ended <-chan error, modes *term.State) {
	if inTime(ended) {
		return
	}
	unstall(os.Stdout)
	if inTime(ended) {
		return
	}
	_ = term.Restore(int(os.Stdin.Fd()), modes)
	written := make(chan error, 1)
	go func() {
		_, err := os.Stdout.WriteString(leaveScreen)
		written <- err
	}()
	inTime(written)
}

func inTime[T any](done <-chan T) bool {
	select {
	case <-done:
		return true
	case <-time.After(stallPatience):
		return false
	}
}
