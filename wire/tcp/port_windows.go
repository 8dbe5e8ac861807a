package tcp

import (
	"errors"
	"syscall"

	"golang.org/x/sys/windows"
)

const canSharePort = false

// reusePort does nothing: here SO_REUSEADDR would take a port that is in use.
func reusePort(string, string, syscall.RawConn) error { return nil }

func isTaken(err error) bool {
	return errors.Is(err, windows.WSAEADDRINUSE) || errors.Is(err, windows.WSAEACCES)
}
