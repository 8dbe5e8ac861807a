//go:build !static && (amd64 || arm64)

package codec

import (
	"path/filepath"

	"golang.org/x/sys/windows"
)

// openLibrary looks for a bare name beside the program and in the system, not in
// the working directory. What a library needs may lie beside it.
func openLibrary(file string) (uintptr, error) {
	flags := uintptr(windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS)
	if filepath.IsAbs(file) {
		flags |= windows.LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR
	}
	handle, err := windows.LoadLibraryEx(file, 0, flags)
	return uintptr(handle), err
}

func findSymbol(library uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(library), name)
}
