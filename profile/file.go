package profile

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"talkaround/profile/textfile"
)

const maxFileSize = 1 << 20

//go:embed template.toml
var template string

// DefaultPath returns where the profile is looked for when none is named.
func DefaultPath() (string, error) {
	dir, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("find the configuration folder: %w", err)
	}
	return filepath.Join(dir, "talkaround", "profile.toml"), nil
}

// Load reads and validates the profile at path. For a missing file the error
// matches fs.ErrNotExist; for mistakes in it, see Parse.
func Load(path string) (*Profile, error) {
	data, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return nil, fileError(path, err)
	}
	return Parse(path, data)
}

// Init writes a commented profile for the loopback interface to path, making
// its folders. If path exists it is left alone and the error matches fs.ErrExist.
func Init(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return fileError(filepath.Dir(path), err)
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w; move it away or name another file", fileError(path, fs.ErrExist))
	}
	if err != nil {
		return fileError(path, err)
	}
	_, err = f.WriteString(template)
	if err = errors.Join(err, f.Close()); err != nil {
		// Half a template would block the next attempt.
		return errors.Join(fileError(path, err), os.Remove(path))
	}
	return nil
}

// fileError puts a system error in the form of the others: the file first.
func fileError(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", printable(path), err)
}
