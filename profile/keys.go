package profile

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
)

// Keys says where the handset's own keys are.
type Keys struct {
	Folder string // of KMS documents, as written; see Profile.Path
}

// GroupKey is a group master key (GMK) with what TS 33.180 derives keys from.
// However it is printed or encoded, only its ID shows.
type GroupKey struct {
	Key  []byte
	ID   uint32
	Rand []byte
}

func (k GroupKey) String() string { return fmt.Sprintf("GMK %08x", k.ID) }

// Format hides the key from every verb of package fmt.
func (k GroupKey) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte(k.String())) }

// MarshalText hides the key from JSON and other encoders.
func (k GroupKey) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// Path finds a file that the profile names: a relative name starts at the profile's folder.
func (p *Profile) Path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(p.Source), name)
}

// keyLike matches a key, or a JSON web token, wherever in a profile it was pasted.
var keyLike = regexp.MustCompile(`[[:xdigit:]]{30,}|eyJ[\w-]{10,}\.[\w.-]*`)

func hideKeys(s string) string { return keyLike.ReplaceAllString(s, "(hidden)") }

func checkPath(s string) error {
	switch {
	case s == "":
		return checkWord(s)
	case keyLike.FindString(s) == s, strings.Contains(s, "-----BEGIN"):
		return errors.New("must name a file or folder, not hold a key, token or certificate")
	}
	return checkText(s)
}

func (k *Keys) read(t *table) {
	if t.values != nil {
		t.require("folder")
	}
	t.text("folder", &k.Folder, checkPath)
}

func (g *Group) readKey(t *table) {
	key := t.octets("gmk", "32 or 64", func(n int) bool { return n == 16 || n == 32 })
	id := t.octets("gmk_id", "8", func(n int) bool { return n == 4 })
	rand := t.octets("gmk_rand", "32 to 510", func(n int) bool { return n >= 16 && n <= 255 })
	t.text("gmk_file", &g.KeyFile, checkPath)
	switch {
	case !t.has("gmk") && !t.has("gmk_id") && !t.has("gmk_rand"):
		return
	case t.has("gmk_file"):
		t.fail("gmk_file", "gives the key that gmk, gmk_id and gmk_rand give; keep the file or those three")
		return
	}
	t.require("gmk", "gmk_id", "gmk_rand")
	if id != nil && id[0]>>4 != 0 {
		t.fail("gmk_id", "must start with 0: the first digit is the key's purpose, and any other is not a group key")
	}
	if key != nil && id != nil && rand != nil {
		g.Key = &GroupKey{Key: key, ID: binary.BigEndian.Uint32(id), Rand: rand}
	}
}

// octets reads hexadecimal, and never quotes it.
func (t *table) octets(key, digits string, fits func(octets int) bool) []byte {
	t.known = append(t.known, key)
	text, quoted := t.values[key].(string)
	text = strings.TrimPrefix(strings.ToLower(strings.Join(strings.Fields(text), "")), "0x")
	b, err := hex.DecodeString(text)
	switch {
	case !t.has(key):
	case !quoted:
		t.fail(key, "must be %s hexadecimal digits in quotes", digits)
	case strings.Trim(text, "0123456789abcdef") != "":
		t.fail(key, "must be %s hexadecimal digits, but holds a character other than 0 to 9 and a to f", digits)
	case err != nil || !fits(len(b)):
		t.fail(key, "must be %s hexadecimal digits, two for each octet, but has %d", digits, len(text))
	default:
		return b
	}
	return nil
}
