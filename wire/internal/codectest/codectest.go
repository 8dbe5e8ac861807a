// Package codectest holds what the tests of the codecs share.
package codectest

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"talkaround/wire"
	"talkaround/wire/wiretest"
)

// Vector is a frame and what it means.
type Vector[Fields any] struct {
	Name, Hex string
	Fields    Fields
}

// Vectors reads a file of vectors.
func Vectors[Fields any](t testing.TB, path string) (vectors []Vector[Fields]) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	if err := d.Decode(&vectors); err != nil || len(vectors) == 0 {
		t.Fatalf("%s: %d vectors, %v", path, len(vectors), err)
	}
	return vectors
}

// Bytes reads hexadecimal, in which spaces may group the octets.
func Bytes(t testing.TB, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// DecodeError checks that err is printable and names a place within a frame of the given size.
func DecodeError(t testing.TB, err error, size int) *wire.DecodeError {
	t.Helper()
	var e *wire.DecodeError
	if !errors.As(err, &e) {
		t.Fatalf("got %v, want a *wire.DecodeError", err)
	}
	if e.Message == "" || e.Field == "" || e.Reason == "" || e.Offset < 0 || e.Offset > size {
		t.Fatalf("%#v does not name a place in %d octets", e, size)
	}
	Printable(t, e.Error())
	return e
}

// Printable checks that s is safe for a terminal.
func Printable(t testing.TB, s string) {
	t.Helper()
	if wire.Printable(s) != s {
		t.Fatalf("%q is not printable", s)
	}
}

// Fields checks that fields are printable and lie within a frame of the given size.
func Fields(t testing.TB, fields []wire.Field, size int) {
	t.Helper()
	for _, f := range fields {
		if f.Key == "" || f.Name == "" || f.Offset < 0 || f.Length < 0 || f.Offset+f.Length > size {
			t.Fatalf("%+v does not name a place in %d octets", f, size)
		}
		Printable(t, f.Value)
	}
}

// Run feeds input to an outside program and returns its output.
func Run(t testing.TB, input []byte, program string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), wiretest.Need(t, program), args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &stderr)
	}
	return out
}

// Tshark has tshark, with no user settings or plug-ins, read datagrams to UDP
// port 5004 from a capture. It returns a row of the named fields for each.
func Tshark(t testing.TB, datagrams [][]byte, options []string, fields ...string) (rows [][]string) {
	t.Helper()
	t.Setenv("HOME", t.TempDir())
	t.Setenv("WIRESHARK_CONFIG_DIR", t.TempDir())
	var dump []byte
	for _, d := range datagrams {
		dump = fmt.Appendf(dump, "000000 % x\n", d)
	}
	capture := Run(t, dump, "text2pcap", "-q", "-u", "5004,5004", "-", "-")
	args := append([]string{"-n", "-r", "-", "-T", "fields"}, options...)
	for _, f := range fields {
		args = append(args, "-e", f)
	}
	for line := range strings.Lines(string(Run(t, capture, "tshark", args...))) {
		rows = append(rows, strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
	}
	if len(rows) != len(datagrams) {
		t.Fatalf("tshark read %d frames of %d", len(rows), len(datagrams))
	}
	return rows
}
