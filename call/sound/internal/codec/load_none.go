//go:build static || !(linux || darwin || windows) || !(amd64 || arm64)

package codec

import "errors"

func load(library, ...binding) error {
	return errors.New(`use a 64-bit build without the tag "static"`)
}
