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

// collectSooner is for scenarios, whose need has no bound but grows with the
// crowd: it keeps the heap nearer to that need, at little cost in time.
func collectSooner() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
}
