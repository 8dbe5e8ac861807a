//go:build !unix

package device

import "os/exec"

// killWithChildren has no process groups to use: children end when their pipe closes.
func killWithChildren(*exec.Cmd) {}
