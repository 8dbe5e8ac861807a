//go:build !linux

package udp

// hearOnlyJoined has nothing to do: only Linux does otherwise.
func hearOnlyJoined(uintptr, bool) {}
