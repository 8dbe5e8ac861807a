package udp

import (
	"hash/maphash"
	"slices"
)

// maxPending bounds the echoes awaited, since some never come.
const maxPending = 256

var echoSeed = maphash.MakeSeed()

// echoes holds what was sent to an endpoint and has not come back yet. The
// source alone does not tell an echo, because two handsets may share an address
// and even send the same bytes; so each datagram sent excuses exactly one.
type echoes struct {
	hashes []uint64
}

func (e *echoes) expect(data []byte) {
	if len(e.hashes) == maxPending {
		e.hashes = slices.Delete(e.hashes, 0, 1)
	}
	e.hashes = append(e.hashes, maphash.Bytes(echoSeed, data))
}

// settle reports whether data was expected, and expects it once less.
func (e *echoes) settle(data []byte) bool {
	i := slices.Index(e.hashes, maphash.Bytes(echoSeed, data))
	if i >= 0 {
		e.hashes = slices.Delete(e.hashes, i, i+1)
	}
	return i >= 0
}
