package e2e

import (
	"path/filepath"
	"sync"
	"syscall"
	"testing"
)

func TestEndlessAndSpecialFilesAreRefused(t *testing.T) {
	if !isolated(t) {
		return
	}
	dir := t.TempDir()
	pipe := func() string {
		path := filepath.Join(t.TempDir(), "pipe")
		if err := syscall.Mkfifo(path, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	var all sync.WaitGroup
	for _, c := range [][]string{
		{"larger than the limit", "profile", "check", "/dev/zero"},
		{"larger than the limit", "run", "/dev/zero"},
		{"neither text nor a known kind of capture", "decode", "/dev/zero"},
		{"is a directory", "profile", "check", dir},
		{"is a directory", "check", dir},
		{"did not end within 2s", "profile", "check", pipe()},
		{"did not end within 2s", "run", pipe()},
		{"nothing reads the pipe", "headless", "--log", pipe()},
	} {
		all.Go(func() { t.Run(c[1], func(t *testing.T) { expectRun(t, "", exitCannotRun, c[0], c[1:]...) }) })
	}
	all.Wait()
}
