//go:build !static && (amd64 || arm64)

package codec

import "golang.org/x/sys/windows"

// openLibrary looks beside the program and in the system, not in the working directory.
func openLibrary(file string) (uintptr, error) {
	handle, err := windows.LoadLibraryEx(file, 0, windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS)
	return uintptr(handle), err
}

func findSymbol(library uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(library), name)
}
