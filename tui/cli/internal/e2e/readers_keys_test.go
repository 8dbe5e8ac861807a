package e2e

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire/capture"
)

const (
	testGMK  = "5f1d2c3b4a69788796a5b4c3d2e1f00e"
	testRand = "ffeeddccbbaa99887766554433221100"
)

// keyedProfile has one group with a key, and the ring's key set if there is one.
func keyedProfile(t *testing.T, user, gmk, gmkID string, ring *keys.Ring) string {
	user = "sip:" + user + "@example.org"
	text := fmt.Sprintf("[user]\nid = %q\n[[group]]\nname = \"north\"\nid = \"sip:north@example.org\"\naddress = \"239.255.0.1\"\n"+
		"gmk = %q\ngmk_id = %q\ngmk_rand = %q\n", user, gmk, gmkID, testRand)
	if ring == nil {
		return writeFile(t, text)
	}
	folder := t.TempDir()
	certificate, keySet := ring.Documents(user, time.Now())
	for name, b := range map[string][]byte{"init.xml": certificate, "keyprov.xml": keySet} {
		if err := os.WriteFile(filepath.Join(folder, name), b, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return writeFile(t, text+fmt.Sprintf("[keys]\nfolder = %q\n", folder))
}

// protectedCapture has a group call with a talk burst from each, and then a
// private call. It also gives the handsets' events and every secret.
func protectedCapture(t *testing.T, ring *keys.Ring, profiles ...string) (path string, events []byte, secrets [][]byte) {
	began := time.Now()
	a, file := air.New(1, began), capture.AppendHeader(nil)
	gmk, _ := hex.DecodeString(testGMK)
	salt, _ := hex.DecodeString(testRand)
	derive := func(key, salt []byte, cs byte, csb []byte) {
		mac := func(b []byte) []byte {
			h := hmac.New(sha256.New, key)
			h.Write(b)
			return h.Sum(nil)
		}
		for _, constant := range []string{"\x2a\xd0\x1c\x64", "\x39\xa2\xc1\x4b"} {
			label := slices.Concat([]byte(constant), []byte{cs}, csb, salt)
			secrets = append(secrets, key, mac(append(mac(label), label...))[:12])
		}
	}
	mikey := regexp.MustCompile(`mikey (\S+)`)
	var groupKeys, privateKeys bool
	a.OnSend = func(_ *air.Node, p call.Packet) {
		file = (&capture.Entry{Time: began.Add(a.Now()), From: p.From, To: p.To, TTL: p.TTL, Data: p.Data}).Append(file)
		if p.To.Addr().IsMulticast() && p.Data[1] == 204 {
			groupKeys = true
			derive(gmk, salt, 4, p.Data[len(p.Data)-4:])
		}
		if m := mikey.FindSubmatch(p.Data); m != nil {
			message, _ := base64.StdEncoding.DecodeString(string(m[1]))
			offer, err := ring.Verify(message, "sip:alice@example.org", "sip:bob@example.org", time.Time{})
			if err != nil {
				t.Fatal(err)
			}
			key, err := offer.Open()
			privateKeys = err == nil
			for cs := range byte(2) {
				derive(key.Secret, key.Rand, cs, binary.BigEndian.AppendUint32(nil, key.ID))
			}
		}
	}
	a.OnEvent = func(_ *air.Node, e call.Event) {
		line, _ := e.MarshalJSON()
		events = append(events, line...)
	}
	var nodes []*air.Node
	for i, path := range profiles {
		p, err := profile.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		n, err := a.Add(call.Config{Profile: p, Keys: ring, Address: netip.AddrFrom4([4]byte{127, 0, 0, byte(2 + i)})})
		if err != nil {
			t.Fatal(err)
		}
		nodes = append(nodes, n)
	}
	for _, step := range []string{"0press", "0release", "1press", "1release", "0private bob auto", "0press", "0release", "1press", "1release", "0status"} {
		c, err := call.ParseCommand(step[1:])
		if err != nil {
			t.Fatal(err)
		}
		a.Do(nodes[step[0]-'0'], c)
		a.Run(500 * time.Millisecond)
	}
	if !groupKeys || !privateKeys {
		t.Fatalf("secrets of the group call: %t; of the private call: %t", groupKeys, privateKeys)
	}
	return writeFile(t, string(file)), events, secrets
}

func TestEveryReaderOpensACaptureAndShowsNoKey(t *testing.T) {
	inTurn(t)
	lab, err := keys.NewLab(rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	ring, err := lab.Issue(time.Now(), time.Now().Add(time.Hour), "sip:alice@example.org", "sip:bob@example.org")
	if err != nil {
		t.Fatal(err)
	}
	alice, bob := keyedProfile(t, "alice", testGMK, "0abcdef0", ring), keyedProfile(t, "bob", testGMK, "0abcdef0", ring)
	path, shown, secrets := protectedCapture(t, ring, alice, bob)
	wrong, other := keyedProfile(t, "eve", testRand, "0abcdef0", nil), keyedProfile(t, "eve", testRand, "0abcdef1", nil)
	page := filepath.Join(t.TempDir(), "page.html")
	for _, c := range []struct {
		args       []string
		has, lacks string
	}{
		{[]string{"decode", "--profile", bob, "--extract", t.TempDir()},
			`Floor Granted.*sip:alice.*SRTCP under key 0abcdef0.*MIKEY: .*SRTP under key 1.*127.0.0.3 sends SRTP.*extracted 4 talk bursts`, `not open|xxxx`},
		{[]string{"decode", "--json", "--profile", bob}, `"opened":true.*"mikey_`, `"opened":false`},
		{[]string{"decode", "--profile", alice, "--extract", t.TempDir()}, `no key set of the callee.*could not open.*extracted 2 talk`, `error:`},
		{[]string{"decode", "--extract", t.TempDir()}, `(mki|MKI).*could not open .*key 0abcdef0.*encrypted.*extracted 0 talk`, `error:|AMR-WB frame`},
		{[]string{"check", "--strict", "--profile", bob, "--html", page}, `sends SRTP under key 0abcdef0: MKI of 8.*no findings`, `Not judged|expected`},
		{[]string{"check", "--json", "--profile", bob}, `"protection_variants"`, `not_judged|"finding"`},
		{[]string{"check", "--json", "--strict"}, `"cause":"encrypted".*key 0abcdef0`, `"finding"`},
		{[]string{"check", "--json", "--profile", wrong}, `"cause":"failed_tag"`, `"finding"`},
		{[]string{"check", "--json", "--profile", other}, `"cause":"another_key".*key 0abcdef0`, `"finding"`},
		{[]string{"monitor", "--profile", bob}, `"opened":true.*sends SRTP`, `"opened":false|"finding"`},
		{[]string{"monitor"}, `"cause":"no_key","srtcp":true,"key_id":"0abcdef0"`, `"finding"`},
	} {
		said, err := program(t, append(c.args, path)...).CombinedOutput()
		if err != nil || !regexp.MustCompile("(?s)"+c.has).Match(said) || regexp.MustCompile(c.lacks).Match(said) {
			t.Errorf("%q: %v: %s", c.args, err, said[max(len(said)-2500, 0):])
		}
		shown = append(shown, said...)
	}
	all := string(shown) + fileText(page) + fileText(path)
	lower := strings.ToLower(all)
	for _, s := range secrets {
		if strings.Contains(all, string(s)) || strings.Contains(lower, hex.EncodeToString(s)) || strings.Contains(all, base64.StdEncoding.EncodeToString(s[:12])) {
			t.Fatalf("the secret %x is shown", s)
		}
	}
}
