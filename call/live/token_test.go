package live

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestATokenIsReadAsPeopleSaveIt(t *testing.T) {
	const token = "ab.c-d="
	for text, complaint := range map[string]string{
		token:                          "",
		"\ufeff " + token + "\r\n\r\n": "",
		"\xff\xfea\x00b\x00.\x00c\x00-\x00d\x00=\x00\r\x00\n\x00": "",
		`"` + token + `"`: "",
		"bearer " + token: "",
		`{"access_token": "` + token + `", "expires_in": 60}`: "",
		"\n":                         "empty",
		token + "\n" + token:         "line break",
		`{"error": "` + token + `"}`: "no access_token",
		strings.Repeat(token, 2000):  "over 8192",
		token + "\xe9":               "not text",
	} {
		path := filepath.Join(t.TempDir(), "token")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := tokenIn(path)
		if complaint == "" && got != token || complaint != "" && (err == nil || !strings.Contains(err.Error(), complaint) || strings.Contains(err.Error(), token)) {
			t.Errorf("%.40q: got %.40q, %v", text, got, err)
		}
	}
}
