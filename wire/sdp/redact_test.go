package sdp_test

import (
	"encoding/base64"
	"strings"
	"testing"

	"talkaround/wire/sdp"
)

func TestOnlyMIKEYWithASealedKeyStays(t *testing.T) {
	const (
		empty, generic = "\x00\x01", "\x01\x02" + "\x04\x00\x01\x00\x00\x00\x02id"
		sakke          = "\x01\x02\x00\x03key"
		clearKey       = "\x00\x00\x06secret\x00"
		sign           = "\x20\x03sig"
	)
	header := func(dataType, next string) string { return "\x01" + dataType + next + "\x01CSID" }
	for message, stays := range map[string]bool{
		header("\x1a", "\x1a") + empty + "\x04" + sakke + sign:                      true,
		header("\x1a", "\x1a") + generic + "\x04" + sakke + sign:                    true,
		header("\x1a", "\x1a") + empty + "\x04" + sakke[:5]:                         true,
		header("\x1a", "\x1a") + empty + "\x04" + sakke + sign + "secret":           false,
		header("\x1a", "\x1a") + empty + "\x01" + sakke + "\x04" + clearKey + sign:  false,
		header("\x1a", "\x05") + empty + "\x1a\x00timeFRAC" + "\x04" + sakke + sign: true,
		header("\x1a", "\x05") + empty + "\x1a\x03time" + "\x04" + sakke + sign:     true,
		header("\x00", "\x01") + empty + "\x00" + clearKey:                          false,
	} {
		line := "a=key-mgmt:mikey " + base64.StdEncoding.EncodeToString([]byte(message)) + "\r\n"
		if got := string(sdp.Redact([]byte(line))); (got == line) != stays || !stays && strings.Trim(got[17:], "x") != "\r\n" {
			t.Errorf("%q gives %q", message, got)
		}
	}
}
