package terminal

import (
	"os"

	"golang.org/x/sys/unix"
)

// unstall discards the frames that a terminal has not taken and undoes a stop,
// which makes room for the sequences that restore it.
func unstall(terminal *os.File) {
	fd := int(terminal.Fd())
	_ = unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH)
	_ = unix.IoctlSetInt(fd, unix.TCXONC, unix.TCOON)
}
