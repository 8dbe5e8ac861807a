package doctor

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// clockSync only reads: no mode bit is set.
func clockSync() Sync {
	switch state, err := unix.Adjtimex(new(unix.Timex)); {
	case err != nil:
		return SyncUnknown
	case state == unix.TIME_ERROR:
		return Unsynchronised
	}
	return Synchronised
}

// holders names the processes with a socket on a UDP port, as far as this user
// may see them.
func holders(port uint16) (names []string) {
	sockets := socketsOn(port)
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*")
	for _, path := range descriptors {
		if target, _ := os.Readlink(path); !sockets[target] {
			continue
		}
		process := filepath.Dir(filepath.Dir(path))
		command, _ := os.ReadFile(filepath.Join(process, "comm"))
		name := fmt.Sprintf("%q (process %s)", strings.TrimSpace(string(command)), filepath.Base(process))
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// socketsOn gives the sockets as the links in /proc/PID/fd name them.
func socketsOn(port uint16) map[string]bool {
	const local, inode = 1, 9 // columns
	sockets := map[string]bool{}
	for _, path := range []string{"/proc/net/udp", "/proc/net/udp6"} {
		table, _ := os.ReadFile(path)
		for line := range strings.Lines(string(table)) {
			if f := strings.Fields(line); len(f) > inode && strings.HasSuffix(f[local], fmt.Sprintf(":%04X", port)) {
				sockets["socket:["+f[inode]+"]"] = true
			}
		}
	}
	return sockets
}
