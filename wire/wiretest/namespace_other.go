//go:build !linux

package wiretest

import (
	"errors"
	"os/exec"
)

var errNotLinux = errors.New("only Linux has them")

func isolate(*exec.Cmd) error { return errNotLinux }

func raiseLoopback() error { return errNotLinux }
