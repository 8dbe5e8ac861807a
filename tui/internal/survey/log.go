package survey

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// Log is a survey's CSV file, to which rows are only ever added.
type Log struct {
	file *os.File
	// plain is false for a device.
	plain bool
}

func line(cells []string) string {
	var b strings.Builder
	_ = csv.NewWriter(&b).WriteAll([][]string{cells}) // a Builder takes everything
	return b.String()
}

func header() string {
	names := make([]string, len(columns))
	for i := range columns {
		names[i] = columns[i].name
	}
	return line(names)
}

// OpenLog makes the file, or goes on at the end of an earlier survey's.
func OpenLog(path string) (*Log, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	l := &Log{file: file}
	if err := l.prepare(); err != nil {
		file.Close()
		return nil, err
	}
	// A new file's name must outlast a flat battery too. Windows syncs no folder.
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync()
		folder.Close()
	}
	return l, nil
}

func (l *Log) prepare() error {
	info, err := l.file.Stat()
	if err != nil {
		return err
	}
	if info.Mode()&os.ModeNamedPipe != 0 {
		return fmt.Errorf("%s is a pipe, which would not keep the rows: name a file", l.file.Name())
	}
	if l.plain = info.Mode().IsRegular(); !l.plain || info.Size() == 0 {
		return l.write(header())
	}
	const window = 4096
	start, err1 := io.ReadAll(io.NewSectionReader(l.file, 0, window))
	end, err2 := io.ReadAll(io.NewSectionReader(l.file, max(info.Size()-window, 0), window))
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	first, _, _ := strings.Cut(string(start), "\n")
	if strings.Trim(strings.ReplaceAll(first, `"`, ""), "\uFEFF\r")+"\n" != header() {
		return fmt.Errorf("%s does not begin with the headings that a survey writes, so rows cannot be added to it; "+
			"it may be another kind of file, or a spreadsheet may have changed it: choose a new name", l.file.Name())
	}
	// A row that was cut short must not run on into the next.
	switch torn := end[bytes.LastIndexByte(end, '\n')+1:]; {
	case bytes.Count(torn, []byte(`"`))%2 == 1:
		return l.write("\"\n")
	case len(torn) > 0:
		return l.write("\n")
	}
	return nil
}

// Add returns once the row is on the disk.
func (l *Log) Add(r *Row) error {
	text := line(r.record())
	if err := l.write(text); err != nil {
		return fmt.Errorf("THE SURVEY HAS STOPPED: %w\nthe earlier rows are safe; this one may be missing: %s", err, strings.TrimSpace(text))
	}
	return nil
}

func (l *Log) write(text string) error {
	if _, err := l.file.WriteString(text); err != nil || !l.plain {
		return err
	}
	if err := l.file.Sync(); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// Is reports whether path names this file too.
func (l *Log) Is(path string) bool {
	ours, err1 := l.file.Stat()
	other, err2 := os.Stat(path)
	return l.plain && err1 == nil && err2 == nil && os.SameFile(ours, other)
}

// Close closes the file.
func (l *Log) Close() error { return l.file.Close() }
