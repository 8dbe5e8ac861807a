package keys

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"talkaround/profile"
)

func documentsOf(r *Ring) map[string]string {
	init, a := r.Documents(alice, today)
	_, b := r.Documents(bob, today)
	return map[string]string{"init.xml": string(init), "a.xml": string(a), "b.XML": string(b), "notes.txt": "<", "._a.xml": "<"}
}

// folderOf returns Alice's profile, with these files beside it.
func folderOf(t testing.TB, files map[string]string) *profile.Profile {
	p := profile.Builtin(alice)
	p.Source, p.Keys.Folder = filepath.Join(t.TempDir(), "alice.toml"), "."
	for name, text := range files {
		if err := os.WriteFile(p.Path(name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return p
}

func utf16(s string) string {
	return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(s))
}

func TestLoadReadsSeveralUsersPeriodsAndForms(t *testing.T) {
	files := documentsOf(labRing(1, today, today.Add(labPeriod)))
	files["copy.xml"] = utf16(files["init.xml"])
	files["a.xml"] = strings.NewReplacer("<KmsResponse", "<SignedKmsResponse><KmsResponse", "</KmsResponse>", "</KmsResponse></SignedKmsResponse>",
		"Key>04", "Key>\n04\n  ").Replace(files["a.xml"])
	files["b.XML"] = strings.Replace(files["b.XML"], "<KeyPeriodNo>", "<Revoked>true</Revoked><KeyPeriodNo>", 1)
	r := must(Load(folderOf(t, files)))
	if len(r.certificates) != 1 || len(r.sets) != 3 || len(r.Files()) != 2 || len(r.Warnings()) != 1 || r.Check() != nil {
		t.Errorf("%d certificates, %d key sets, in %q, with %q", len(r.certificates), len(r.sets), r.Files(), r.Warnings())
	}
}

func TestLoadNamesThePlaceAndNoKey(t *testing.T) {
	r := labRing(1, today, today)
	for _, c := range []struct{ file, pattern, with, want string }{
		{"a.xml", `(SSK>)\w\w`, "${1}00", `a.xml:\d+: KmsKeySet/UserSigningKeySSK does not go with`},
		{"a.xml", `(SSK>)\w`, "${1}x", `UserSigningKeySSK is not hexadecimal`},
		{"a.xml", `(SSK>)\w\w`, "${1}", `UserSigningKeySSK has 31 octets, not 32`},
		{"a.xml", `(SSK>)\w`, "${1}&A", `a.xml: XML syntax error on line 17`},
		{"a.xml", `(SSK>)(\w+)`, "${1}${2}0000000000000000", `UserSigningKeySSK is wrapped .* not supported`},
		{"a.xml", `(DecryptKey>)(\w+)`, "${1}<EncryptedKey>${2}</EncryptedKey>", `UserDecryptKey is wrapped .* not supported`},
		{"a.xml", `(DecryptKey>04)\w{4}`, "${1}0000", `UserDecryptKey is not a point`},
		{"a.xml", `(DecryptKey>)\w+`, fmt.Sprintf("${1}%X", r.sets[1].rsk), `a.xml:9: UserDecryptKey does not go with`},
		{"a.xml", `(PeriodNo>)\d+`, "${1}7", `UserID is not the UID`},
		{"a.xml", `<UserPubToken.*`, "", `UserPubTokenPVT is missing`},
		{"a.xml", `\?>`, "?><!DOCTYPE a>", `a.xml: .*DTD`},
		{"init.xml", `(KeyPeriod>)\d+`, "${1}0", `init.xml:\d+: KmsCertificate/UserKeyPeriod must be`},
		{"init.xml", `Format>2`, "Format>1", `UserIdFormat is not 2`},
		{"init.xml", `kms\.example`, "other", `KmsKeySet/KmsUri .* no valid KmsCertificate`},
	} {
		files := documentsOf(r)
		files[c.file] = regexp.MustCompile(c.pattern).ReplaceAllString(files[c.file], c.with)
		_, err := Load(folderOf(t, files))
		if text := fmt.Sprint(err); !regexp.MustCompile(c.want).MatchString(text) || keyLike.MatchString(text) {
			t.Errorf("%s to %.30s: %v, want %s", c.pattern, c.with, err, c.want)
		}
	}
	if _, err := Load(folderOf(t, nil)); !strings.Contains(fmt.Sprint(err), "no .xml file") {
		t.Errorf("an empty folder: %v", err)
	}
}

func TestGroupKeyInAFile(t *testing.T) {
	r, gmk, pck := vectors()
	gktp := func(messages ...[]byte) string {
		text := `<GKTPs xmlns="urn:3gpp:ns:mcpttGKTP:1.0"><GMK-GKTPs>`
		for _, m := range messages {
			text += fmt.Sprintf("<GKTP>%X</GKTP>", m)
		}
		return text + "</GMK-GKTPs></GKTPs>"
	}
	load := func(content, user string, group int) (*Ring, error) {
		files := documentsOf(r)
		files["gmk"] = content
		p := folderOf(t, files)
		p.User.ID, p.Groups[group].KeyFile = user, "gmk"
		return Load(p)
	}
	for i, content := range []string{string(gmk.Base64), fmt.Sprintf("% x\r\n", gmk.Base64), utf16(base64.StdEncoding.EncodeToString(gmk.Base64) + "\n"), gktp(pck.Base64, gmk.Base64)} {
		ring := must(load(content, alice, 0))
		if key := ring.GroupKey("sip:fire-north@example.org"); !bytes.Equal(key.Key, gmk.Key) || !bytes.Equal(key.Rand, gmk.Rand) || key.ID != 0x0abcdef0 || ring.Warnings() != nil {
			t.Errorf("form %d gives %v, with %q", i, key, ring.Warnings())
		}
	}
	if warnings := must(load(gktp(gmk.Base64), alice, 1)).Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0], "is for the group") {
		t.Errorf("another group's key: %q", warnings)
	}
	for content, want := range map[string]string{
		string(gmk.Base64): "for someone else", string(pck.Base64): "not that of a group key", "": "not an I_MESSAGE", gktp(): "no GMK-GKTPs/GKTP", gktp(nil): "cut short",
	} {
		if _, err := load(content, bob, 0); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%v, want %s", err, want)
		}
	}
}
