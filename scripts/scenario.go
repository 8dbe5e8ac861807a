// Package scripts is the scenario language: plain text that sets up handsets,
// gives them commands and says what must happen. One runner plays it on
// simulated air, for a lesson, or against a real handset.
package scripts

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"

	"talkaround/profile"
	"talkaround/profile/textfile"
)

// Limits on one scenario.
const (
	maxFileSize = 1 << 20
	maxRoles    = 5000
	maxSteps    = 100_000
)

const extension = ".scenario"

// Scenario is a checked scenario, ready to play any number of times.
type Scenario struct {
	// File is the path, or the name of a built-in scenario; Name is its stem.
	File, Name string
	Title      string
	// Covers names the test purpose or clause that it checks.
	Covers string
	// Source is the text.
	Source string

	roles []role
	// device is the role that an outside handset takes in a live run, or -1.
	device int
	// server is the role of the lab server, or -1.
	server int
	steps  []step
}

// role is a handset, or an outsider, who has none: the server, or a name for
// hand-made frames.
type role struct {
	name     string
	outsider bool
	// settings are profile keys with their TOML values.
	settings map[string]string
	// ssrc is nil unless the scenario sets it. ssrcUsed is true if a line sets it
	// or refers to it.
	ssrc     *uint32
	ssrcUsed bool
	keys     keyring
}

// Error is one mistake in a scenario.
type Error struct {
	File    string
	Line    int
	Problem string
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Problem) }

// Load reads a scenario from a file.
func Load(file string) (*Scenario, error) {
	data, err := textfile.Read(file, maxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(file, data)
}

//go:embed builtin lessons
var embedded embed.FS

// Shelf is a set of built-in scenarios.
type Shelf string

// The shelves.
const (
	// Suite is what `talkaround run` plays when none is named.
	Suite Shelf = "builtin"
	// Extras are played only by name.
	Extras Shelf = "builtin/extra"
	// Lessons are what `talkaround demo` offers.
	Lessons Shelf = "lessons"
)

// Names lists the shelf's scenarios in order.
func (s Shelf) Names() []string {
	files, _ := fs.Glob(embedded, path.Join(string(s), "*"+extension)) // the pattern is well formed
	for i, f := range files {
		files[i] = strings.TrimSuffix(path.Base(f), extension)
	}
	return files
}

// Load reads one of the shelf's scenarios. For an unknown name the error is
// fs.ErrNotExist.
func (s Shelf) Load(name string) (*Scenario, error) {
	data, err := embedded.ReadFile(string(s) + "/" + name + extension)
	if err != nil {
		return nil, errors.Join(fs.ErrNotExist, err)
	}
	return Parse(name, data)
}

// Roles lists the names of the handsets, outsiders and server, in order of declaration.
func (s *Scenario) Roles() []string {
	names := make([]string, len(s.roles))
	for i, r := range s.roles {
		names[i] = r.name
	}
	return names
}

func (s *Scenario) handsets() []int {
	var all []int
	for i, r := range s.roles {
		if !r.outsider {
			all = append(all, i)
		}
	}
	return all
}

// groups are what scenarios call their groups, and what simulated air uses.
var groups = profile.Builtin("").Groups
