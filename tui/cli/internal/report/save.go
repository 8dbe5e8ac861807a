package report

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Kind is a kind of file that we write, and so may replace.
type Kind struct {
	Name string
	// Signature opens every such file.
	Signature string
}

// CanSave tells beforehand why a file could not be saved at path.
func (k Kind) CanSave(path string) error {
	_, err := k.earlier(path)
	return err
}

// earlier describes the file at path, or gives nil if the name is free.
// Anything else there is an error.
func (k Kind) earlier(path string) (fs.FileInfo, error) {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		_, err = os.Stat(filepath.Dir(path))
		return nil, err
	}
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || !k.signed(path) {
		return nil, fmt.Errorf("%s exists and is not %s; choose another name", path, k.Name)
	}
	return info, nil
}

func (k Kind) signed(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	start := make([]byte, len(k.Signature))
	_, err = io.ReadFull(f, start)
	return err == nil && string(start) == k.Signature
}

// Save writes the signature, then has write add the rest. It replaces only a file
// of this kind, and only with a whole one.
func (k Kind) Save(path string, write func(io.Writer) error) error {
	earlier, err := k.earlier(path)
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
	w := bufio.NewWriterSize(f, 64<<10)
	_, _ = w.WriteString(k.Signature) // Flush repeats any error
	if err = errors.Join(cmp.Or(write(w), w.Flush()), f.Close()); err == nil && earlier != nil {
		_ = os.Chmod(f.Name(), earlier.Mode()) // some file systems have no modes
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}
