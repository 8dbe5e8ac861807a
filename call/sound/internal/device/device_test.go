package device

import (
	"slices"
	"testing"
)

func TestWords(t *testing.T) {
	for line, want := range map[command][]string{
		` sox  -q - `:                    {"sox", "-q", "-"},
		`"C:\My Tools\rec" a="b 'c'" ''`: {`C:\My Tools\rec`, "a=b 'c'", ""},
		`rec $HOME;x | *`:                {"rec", "$HOME;x", "|", "*"},
		`rec "open`:                      nil,
		` `:                              nil,
	} {
		if got, err := line.words(); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("%s: got %q, %v; want %q", line, got, err, want)
		}
	}
}

func TestServerAddress(t *testing.T) {
	for name, want := range map[string]string{
		"/run/p": "unix /run/p", "{id}unix:/run/p": "unix /run/p",
		"localhost": "tcp localhost:4713", "tcp:localhost:9": "tcp localhost:9", "tcp6:[::1]": "tcp6 [::1]:4713",
	} {
		if network, address := serverAddress(name); network+" "+address != want {
			t.Errorf("%s: got %s %s, want %s", name, network, address, want)
		}
	}
}
