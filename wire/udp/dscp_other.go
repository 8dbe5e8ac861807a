//go:build unix && !linux

package udp

import "golang.org/x/sys/unix"

func askForDSCP(int, bool) {}

func receivedDSCP([]unix.SocketControlMessage) uint8 { return 0 }
