package profile

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

const (
	testGMK = "a1b2c3d4e5f60718293a4b5c6d7e8f90"
	keyRest = "gmk_id = \"0abcdef0\"\ngmk_rand = \"ffeeddccbbaa99887766554433221100\"\n"
)

func TestGroupKeyIsReadAndNeverShown(t *testing.T) {
	p, err := Parse(filepath.Join("lab", "a.toml"), []byte(minimal+keyRest+"gmk = \""+testGMK+"\"\n[keys]\nfolder = \"k\""))
	if err != nil {
		t.Fatal(err)
	}
	k := p.Groups[0].Key
	if fmt.Sprintf("%x %08x %d", k.Key, k.ID, len(k.Rand)) != testGMK+" 0abcdef0 16" || p.Path(p.Keys.Folder) != filepath.Join("lab", "k") {
		t.Errorf("read %x, %v and folder %s", k.Key, k, p.Path(p.Keys.Folder))
	}
	asJSON, _ := json.Marshal(k)
	for _, shown := range []string{fmt.Sprintf("%v", k), fmt.Sprintf("%#v", *k), fmt.Sprintf("%x", k), strings.Trim(string(asJSON), `"`)} {
		if shown != "GMK 0abcdef0" {
			t.Errorf("shown as %s", shown)
		}
	}
}

func TestKeyMistakesQuoteNoKey(t *testing.T) {
	for lines, want := range map[string]string{
		"gmk = \"" + testGMK + "\"":                 "group.gmk_id: missing",
		keyRest + "gmk = " + testGMK:                "8: group.gmk: not valid TOML",
		keyRest + "gmk = “a1b2c3d4 e5f60718”":       "8: group.gmk: not valid TOML",
		keyRest + "GMK = 0x" + testGMK:              "not valid TOML",
		keyRest + "gmk = 0xa1b2c3":                  "digits in quotes",
		keyRest + "gmk = \"a1b2c3\"":                "but has 6",
		keyRest + "gmk = \"a1b2c3x\"":               "a character other than",
		keyRest + testGMK + " = 1":                  "unknown key",
		"queueing = \"" + testGMK + "\"":            "must be true or false",
		"gmk_file = \"" + testGMK + "\"":            "not hold a key",
		keyRest + "gmk_file = \"k\"":                "keep the file or those three",
		strings.Replace(keyRest, "0abc", "1abc", 1): "must start with 0",
		"[keys]": "keys.folder: missing",
	} {
		_, err := Parse("p", []byte(minimal+lines))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "a1b2c3") {
			t.Errorf("%s\ngives %v, want %q and no key", lines, err, want)
		}
	}
}
