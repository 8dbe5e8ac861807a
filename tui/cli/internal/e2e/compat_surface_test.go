package e2e

import (
	"cmp"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"talkaround/call"
)

// surfaceFile lists what scripts may rely on. Lines are added, and never changed or removed.
const surfaceFile = "testdata/surface.txt"

func TestSurfaceOnlyGrows(t *testing.T) {
	inTurn(t)
	promised := strings.Split(strings.TrimSpace(strings.ReplaceAll(string(readKept(t, surfaceFile)), "\r", "")), "\n")
	now := slices.Concat(commandLineSurface(t), languageSurface(), keySurface("status ", reflect.TypeFor[call.Status]()))
	for _, line := range promised {
		if !slices.Contains(now, line) {
			t.Errorf("promised, and gone: %s", line)
		}
	}
	now = slices.DeleteFunc(now, func(line string) bool { return slices.Contains(promised, line) })
	if len(now) > 0 {
		t.Errorf("if these are to stay for good, add them to %s:\n%s", surfaceFile, strings.Join(now, "\n"))
	}
}

var (
	helpFlag        = regexp.MustCompile(`(?m)^  (?:-\w,|   ) (--[\w-]+)( \S)?`)
	helpSubcommands = regexp.MustCompile(`(?s)Available Commands:(.*?)\n\n`)
	helpSubcommand  = regexp.MustCompile(`\n  (\S+)`)
)

var helped struct {
	sync.Mutex
	lines []string
}

// commandLineSurface reads the subcommands and flags from the program's help, once in a run.
func commandLineSurface(t *testing.T) []string {
	helped.Lock()
	defer helped.Unlock()
	if helped.lines == nil {
		helped.lines = helpSurface(t)
	}
	return helped.lines
}

func helpSurface(t *testing.T, path ...string) []string {
	help := expectRun(t, "", exitDone, `Usage:`, append(slices.Clone(path), "--help")...)
	_, help, _ = strings.Cut(help, "Usage:")
	name := strings.Join(append([]string{"talkaround"}, path...), " ")
	lines := []string{name}
	for _, flag := range helpFlag.FindAllStringSubmatch(help, -1) {
		if flag[2] != "" {
			lines = append(lines, name+" "+flag[1]+" VALUE")
		} else if flag[1] != "--help" {
			lines = append(lines, name+" "+flag[1])
		}
	}
	for _, sub := range helpSubcommand.FindAllStringSubmatch(helpSubcommands.FindString(help), -1) {
		lines = append(lines, helpSurface(t, append(slices.Clone(path), sub[1])...)...)
	}
	return lines
}

func languageSurface() (lines []string) {
	for _, s := range call.Language() {
		lines = append(lines, "command "+s.Verb)
		for _, word := range slices.Concat(s.Choices...) {
			lines = append(lines, "command "+s.Verb+" "+word)
		}
	}
	return lines
}

// keySurface lists the JSON keys of a type, and those of the objects within it.
func keySurface(prefix string, of reflect.Type) (lines []string) {
	for of.Kind() == reflect.Pointer || of.Kind() == reflect.Slice {
		of = of.Elem()
	}
	if of.Kind() != reflect.Struct {
		return nil
	}
	for _, field := range reflect.VisibleFields(of) {
		if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); cmp.Or(key, "-") != "-" {
			lines = append(append(lines, prefix+key), keySurface(prefix+key+".", field.Type)...)
		}
	}
	return lines
}
