//go:build !linux

package tui

import "os"

func unstall(*os.File) {}
