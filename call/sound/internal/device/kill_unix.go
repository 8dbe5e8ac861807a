//go:build unix

package device

import (
	"os/exec"
	"syscall"
)

// killWithChildren keeps a script's children from holding the microphone open.
func killWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
