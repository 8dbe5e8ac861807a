package secure

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"talkaround/wire/wiretest"
)

type hexadecimal []byte

func (h *hexadecimal) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

func TestVectors(t *testing.T) {
	var v struct {
		Domain struct {
			Messages []struct {
				Name      string
				Key, Rand hexadecimal
			}
		}
		Packets struct {
			List []struct {
				CS                    uint8  `json:"cs_id"`
				From                  string `json:"key_from"`
				Kind                  string
				MKI, Plain, Protected hexadecimal
				ROC                   uint64
			}
		}
	}
	file, err := os.ReadFile("../../testdata/security.json")
	if err == nil {
		err = json.Unmarshal(file, &v)
	}
	if err != nil || len(v.Packets.List) != 8 {
		t.Fatal(len(v.Packets.List), err)
	}
	for i, p := range v.Packets.List {
		key := func() *Key {
			for _, m := range v.Domain.Messages {
				switch id := be.Uint32(p.MKI); {
				case m.Name != p.From:
				case p.CS == csGroup:
					return Group(m.Key, id, m.Rand, alice)
				case p.CS == csClient:
					return Client(m.Key, id, m.Rand)
				default:
					return Private(m.Key, id, m.Rand, Caller+Role(p.CS))
				}
			}
			return nil
		}
		control, sender := p.Kind == "srtcp", key()
		for range p.ROC { // the same sequence number again is a turn of the counter
			seal(t, sender, p.Plain)
		}
		if got := seal(t, sender, p.Plain); !bytes.Equal(got, p.Protected) {
			t.Errorf("packet %d is sealed as %x", i, got)
		}
		if got, how := key().Open(p.Protected, control); !bytes.Equal(got, p.Plain) || !how.Standard {
			t.Errorf("packet %d is opened as %x: %v", i, got, how)
		}
	}
}

func TestLibsrtpOpensWhatWeSealAndTheReverse(t *testing.T) {
	judge := filepath.Join(t.TempDir(), "libsrtp")
	if out, err := exec.Command(wiretest.Need(t, "gcc"), "-o", judge, "testdata/libsrtp.c", "-lsrtp2").CombinedOutput(); err != nil {
		wiretest.Require(t, "libsrtp2-dev", fmt.Errorf("%w: %s", err, out))
	}
	clear := [][]byte{request(1), voice(1, 65534), voice(1, 65535), voice(1, 0), request(1), voice(1, 1)}
	for name, keys := range map[string][2]*Key{
		"group":    {group(alice), group(bob)},
		"long key": {Group(long, gmkID, salt, alice), Group(long, gmkID, salt, bob)},
		"caller":   {private(Caller), private(Callee)},
		"callee":   {private(Callee), private(Caller)},
	} {
		sender, hearer := keys[0], keys[1]
		run := func(verb string, packets [][]byte) (results [][]byte) {
			key, salt := sender.master(*sender.own)
			args := []string{verb, hex.EncodeToString(slices.Concat(key, salt)), hex.EncodeToString(sender.appendMKI(nil))}
			for _, p := range packets {
				args = append(args, hex.EncodeToString(p))
			}
			out, err := exec.Command(judge, args...).CombinedOutput()
			if err != nil {
				t.Fatalf("%s: %s: %v: %s", name, verb, err, out)
			}
			for line := range strings.FieldsSeq(string(out)) {
				b, _ := hex.DecodeString(line)
				results = append(results, b)
			}
			return results
		}
		var ours, opened [][]byte
		for _, p := range clear {
			b := seal(t, sender, p)
			if sender.usual(isControl(p)).roc {
				b = b[:len(b)-rocSize] // libsrtp does not know RFC 4771
			}
			ours = append(ours, b)
		}
		for _, p := range run("seal", clear) {
			b, _ := hearer.Open(p, isControl(p))
			opened = append(opened, b)
		}
		if theirs := run("open", ours); !slices.EqualFunc(theirs, clear, bytes.Equal) || !slices.EqualFunc(opened, clear, bytes.Equal) {
			t.Errorf("%s: libsrtp opened %x, and we %x", name, theirs, opened)
		}
	}
}
