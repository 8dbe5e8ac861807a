package profile

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

// wholeKeys names every key that is read, with the tables that lead to it.
func wholeKeys(t *table) (keys []string) {
	for _, key := range t.known {
		whole := strings.TrimPrefix(t.at.name+"."+key, ".")
		if !slices.ContainsFunc(t.subs, func(sub *table) bool { return sub.at.name == whole }) {
			keys = append(keys, whole)
		}
	}
	for _, sub := range t.subs {
		keys = append(keys, wholeKeys(sub)...)
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

var (
	tableHeading = regexp.MustCompile("^#+ .*`\\[+([\\w.]+)\\]+`")
	quotedKey    = regexp.MustCompile("`([\\w.]+)`")
)

// documentedKeys reads the first cell of each row under a heading that names a table.
func documentedKeys(page string) (keys []string) {
	var table string
	for line := range strings.Lines(page) {
		if heading := tableHeading.FindStringSubmatch(line); heading != nil {
			table = heading[1]
		} else if strings.HasPrefix(line, "## ") {
			table = ""
		} else if table != "" && strings.HasPrefix(line, "| `") {
			for _, key := range quotedKey.FindAllStringSubmatch(strings.Split(line, "|")[1], -1) {
				keys = append(keys, table+"."+key[1])
			}
		}
	}
	return keys
}

func TestEveryKeyIsDocumented(t *testing.T) {
	const path = "../docs/reference/profile.md"
	page := readFile(t, path)
	root, _ := readTOML(&report{}, []byte(readFile(t, "testdata/version1.toml")+"[[lab.user]]\n"))
	read("p", root)
	known, documented := wholeKeys(root), documentedKeys(page)
	if !slices.Contains(known, "user.allow.cancel_peril") {
		t.Fatalf("keys not found: %v", known)
	}
	for _, key := range known {
		inProse := !strings.Contains(key, ".") && strings.Contains(page, "`"+key+"`") // it is in no table
		if !inProse && !slices.Contains(documented, key) {
			t.Errorf("%s has no row for %s", path, key)
		}
	}
	for _, key := range documented {
		if !slices.Contains(known, key) {
			t.Errorf("%s has a row for %s, which is not read", path, key)
		}
	}
}
