package cli

import (
	"os"
	"runtime/debug"
)

// memoryTarget, with the program's own code, comes to less than 64 MiB.
const memoryTarget = 36 << 20

// boundMemory is for the commands that keep a bounded amount. Left alone, the
// collector lets the heap grow to twice that.
func boundMemory() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryTarget)
	}
}
