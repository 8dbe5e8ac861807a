//go:build !linux

package terminal

import "os"

func unstall(*os.File) {}
