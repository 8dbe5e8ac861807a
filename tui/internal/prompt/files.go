package prompt

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"talkaround/wire"
)

// maxFiles bounds what a large folder costs to draw.
const maxFiles = 200

// clipFinder completes the operand of play. It keeps its last answer, because
// the offers are drawn with every frame.
type clipFinder struct {
	line  string
	lines []string
}

func (c *clipFinder) complete(line, typed string) []string {
	if line != c.line {
		c.line, c.lines = line, nil
		for _, path := range clips(typed) {
			c.lines = append(c.lines, strings.TrimSuffix(line, typed)+path)
		}
	}
	return c.lines
}

// clips lists the test signal, the sound files and the folders that start with typed.
func clips(typed string) []string {
	var paths []string
	if strings.HasPrefix("test", typed) {
		paths = append(paths, "test")
	}
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(typed, "~/") {
		typed = home + typed[1:]
	}
	dir, start := filepath.Split(typed)
	entries, _ := os.ReadDir(dir + ".") // a folder that cannot be read offers nothing
	for _, e := range entries {
		name := e.Name()
		switch {
		case len(paths) == maxFiles:
			return paths
		case !strings.HasPrefix(name, start), start == "" && name[0] == '.', wire.Printable(name) != name:
		case slices.Contains([]string{".awb", ".wav"}, strings.ToLower(filepath.Ext(name))):
			paths = append(paths, dir+name)
		case e.IsDir(), e.Type() == os.ModeSymlink && isDir(dir+name):
			paths = append(paths, dir+name+string(filepath.Separator))
		}
	}
	return paths
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
