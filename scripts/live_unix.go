//go:build unix

package scripts

import (
	"os/exec"
	"regexp"
	"strings"
	"syscall"
)

// shell runs a line in a process group of its own, so that stopTree finds its children.
func shell(line string) *exec.Cmd {
	cmd := exec.Command("/bin/sh", "-c", line)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return cmd
}

var plainPath = regexp.MustCompile(`^[\w./-]+$`)

// quotePath leaves a plain path alone, which then works inside the user's own quotes too.
func quotePath(path string) string {
	if plainPath.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

func stopTree(cmd *exec.Cmd, force bool) {
	signal := syscall.SIGTERM
	if force {
		signal = syscall.SIGKILL
	}
	_ = syscall.Kill(-cmd.Process.Pid, signal) // none may be left
}
