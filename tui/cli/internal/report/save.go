package report

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// CanSave tells beforehand why a page could not be saved at path.
func CanSave(path string) error {
	_, err := earlierPage(path)
	return err
}

// earlierPage describes the page at path, or gives nil if the name is free.
// Anything else there is an error.
func earlierPage(path string) (fs.FileInfo, error) {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		_, err = os.Stat(filepath.Dir(path))
		return nil, err
	}
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || !signed(path) {
		return nil, fmt.Errorf("%s exists and is not a report of talkaround check; choose another name", path)
	}
	return info, nil
}

func signed(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	start := make([]byte, len(signature))
	_, err = io.ReadFull(f, start)
	return err == nil && string(start) == signature
}

// Save writes the page. It replaces only an earlier page, and only with a whole one.
func (r *Report) Save(path string) error {
	data, err := r.render()
	if err != nil {
		return err
	}
	earlier, err := earlierPage(path)
	if err != nil {
		return err
	}
	var f *os.File
	if earlier == nil {
		f, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	} else {
		f, err = os.CreateTemp(filepath.Dir(path), ".report-*")
	}
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Close()); err == nil && earlier != nil {
		_ = os.Chmod(f.Name(), earlier.Mode()) // some file systems have no modes
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}
