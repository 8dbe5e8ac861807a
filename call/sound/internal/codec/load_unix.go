//go:build !static && (linux || darwin) && (amd64 || arm64)

package codec

import "github.com/ebitengine/purego"

func openLibrary(file string) (uintptr, error) {
	return purego.Dlopen(file, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func findSymbol(library uintptr, name string) (uintptr, error) { return purego.Dlsym(library, name) }
