//go:build unix

package cli

import (
	"os/signal"
	"syscall"
)

// ignoreBackgroundInput makes a read of the terminal fail, where it would
// suspend a program that was started with "&".
func ignoreBackgroundInput() { signal.Ignore(syscall.SIGTTIN) }
