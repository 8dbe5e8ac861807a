//go:build !static && (linux || darwin || windows) && (amd64 || arm64)

package codec

import (
	"fmt"

	"github.com/ebitengine/purego"
)

// load binds the first of the library's files that opens. It stays loaded.
func load(l library, bindings ...binding) error {
	for _, file := range l.files() {
		handle, err := openLibrary(file)
		if err != nil {
			continue
		}
		for _, b := range bindings {
			address, err := findSymbol(handle, b.symbol)
			if err != nil {
				return fmt.Errorf("%w (%s lacks %s)", l.missing(), file, b.symbol)
			}
			purego.RegisterFunc(b.function, address)
		}
		return nil
	}
	return l.missing()
}
