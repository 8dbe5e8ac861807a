// Package noquery stops Bubble Tea v1 from asking the terminal for its colour
// before main, which takes five seconds on a terminal that does not answer.
//
// Go initialises ready packages in the order of their import paths. This one
// needs only syscall, so it precedes time and therefore Bubble Tea. It must
// import nothing else.
package noquery

import "syscall"

var term, wasSet = syscall.Getenv("TERM")

func init() {
	_ = syscall.Setenv("TERM", "dumb") // the one kind of terminal that is never asked
}

// Restore puts TERM back. Call it from the init of a package that imports
// Bubble Tea.
func Restore() {
	if wasSet {
		_ = syscall.Setenv("TERM", term)
	} else {
		_ = syscall.Unsetenv("TERM")
	}
}
