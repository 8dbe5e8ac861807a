package scripts

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

func shell(line string) *exec.Cmd {
	cmd := exec.Command("cmd.exe")
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd.exe /S /C "` + line + `"`}
	return cmd
}

func quotePath(path string) string { return `"` + path + `"` }

// stopTree has no gentle way here. It spares an ID that may be another's by now.
func stopTree(cmd *exec.Cmd, force bool) {
	if err := cmd.Process.Signal(syscall.Signal(0)); force && !errors.Is(err, os.ErrProcessDone) && !errors.Is(err, syscall.EINVAL) {
		_ = exec.Command("taskkill", "/T", "/F", "/PID", strconv.Itoa(cmd.Process.Pid)).Run()
		_ = cmd.Process.Kill()
	}
}
