//go:build unix

package tcp

import (
	"errors"
	"syscall"

	"golang.org/x/sys/unix"
)

const canSharePort = true

// reusePort lets a dial take a port whose last connection is still in TIME-WAIT,
// or whose listener has had the same done to it.
func reusePort(_, _ string, conn syscall.RawConn) error {
	return conn.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT, 1)
	})
}

func isTaken(err error) bool {
	return errors.Is(err, syscall.EADDRINUSE) || errors.Is(err, syscall.EADDRNOTAVAIL) || errors.Is(err, syscall.EACCES)
}
