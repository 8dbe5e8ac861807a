package sakke

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"math/big"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
)

// vector returns the hexadecimal values of one part of the security vectors.
func vector(t *testing.T, part string) map[string][]byte {
	t.Helper()
	var parts map[string]any
	data, err := os.ReadFile("../../testdata/security.json")
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(data, &parts); err != nil {
		t.Fatal(err)
	}
	values := map[string][]byte{}
	for name, value := range parts[part].(map[string]any) {
		text, _ := value.(string)
		values[name], _ = hex.DecodeString(text)
	}
	return values
}

func same(t *testing.T, what string, got, want []byte) {
	t.Helper()
	if len(want) == 0 || !bytes.Equal(got, want) {
		t.Errorf("%s is %x, want %x", what, got, want)
	}
}

func flipped(b []byte, at int) []byte {
	b = bytes.Clone(b)
	b[at] ^= 1
	return b
}

func TestRFC6507(t *testing.T) {
	v := vector(t, "rfc6507")
	kpak, id, message := AuthenticationKey(v["ksak"]), v["id"], v["message"]
	s := IssueSigner(v["ksak"], id, v["v"])
	signature, _ := s.Sign(bytes.NewReader(scalar(number(v["j"]))), kpak, id, message)
	same(t, "KPAK", kpak, v["pub_auth_key"])
	same(t, "SSK", s.SSK, v["ssk"])
	same(t, "PVT", s.PVT, v["pvt"])
	same(t, "the signature", signature, v["signature"])
	if !s.IssuedTo(kpak, id) || !Verify(kpak, id, message, signature) {
		t.Error("the example is refused")
	}
	if s.IssuedTo(kpak, flipped(id, 0)) || Verify(kpak, flipped(id, 0), message, signature) || Verify(kpak, id, flipped(message, 0), signature) {
		t.Error("another identity or message is accepted")
	}
	bad := [][]byte{nil, signature[1:], slices.Concat(make([]byte, 64), s.PVT), slices.Concat(signature[:32], make([]byte, 32), s.PVT)}
	for at := range signature {
		bad = append(bad, flipped(signature, at))
	}
	for _, b := range bad {
		if Verify(kpak, id, message, b) {
			t.Errorf("the signature %x is accepted", b)
		}
	}
}

func TestRFC6508(t *testing.T) {
	v := vector(t, "rfc6508")
	public, id, rsk := EncryptionKey(v["z"]), v["id"], IssueRSK(v["z"], v["id"])
	sealed, _ := Seal(public, id, v["ssv"])
	key, _ := Open(public, id, rsk, sealed)
	same(t, "Z", public, v["pub_enc_key"])
	same(t, "RSK", rsk, v["rsk"])
	same(t, "the sealed key", sealed, v["encapsulated"])
	same(t, "the opened key", key, v["ssv"])
	if CheckRSK(public, id, rsk) != nil || CheckRSK(public, flipped(id, 0), rsk) == nil {
		t.Error("the RSK must be valid for its own identity alone")
	}

	r, _ := parsePoint(sealed[:PointSize])
	wrongOrder := jacobian{r.x, r.y, one}
	wrongOrder.add(&point{}, nil) // (0, 0) has order 2, which the pairing does not see
	for name, b := range map[string][]byte{
		"a changed H":        flipped(sealed, PointSize),
		"an R off the curve": flipped(sealed, 9),
		"an R of order 2":    slices.Concat((&point{}).bytes(), sealed[PointSize:]),
		"an R of order 2q":   slices.Concat(wrongOrder.affine().bytes(), sealed[PointSize:]),
		"a short H":          sealed[:len(sealed)-1],
	} {
		if _, err := Open(public, id, rsk, b); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func TestUID(t *testing.T) {
	same(t, "the UID of TS 33.180 F.2.1.2", UID("sip:user@example.org", "kms.example.org", 2592000, 0, 1388), vector(t, "uid")["uid"])
}

func TestFieldAgreesWithMathBig(t *testing.T) {
	numbers := []*big.Int{new(big.Int), big.NewInt(1), new(big.Int).Sub(p, big.NewInt(1)), q}
	// These have extreme limbs in Montgomery's form.
	for _, e := range []element{{1}, limbsOf(numbers[2]), limbsOf(number(bytes.Repeat([]byte{0xff}, fieldSize-1)))} {
		numbers = append(numbers, number(e.bytes()))
	}
	random, b := rand.NewChaCha8([32]byte{}), make([]byte, fieldSize)
	for range 20 {
		_, _ = random.Read(b)
		numbers = append(numbers, new(big.Int).Mod(number(b), p))
	}
	for _, x := range numbers {
		for _, y := range numbers {
			a, b := elementOf(x), elementOf(y)
			if *new(element).mul(&a, &b) != elementOf(new(big.Int).Mul(x, y)) ||
				*new(element).add(&a, &b) != elementOf(new(big.Int).Add(x, y)) ||
				*new(element).sub(&a, &b) != elementOf(new(big.Int).Sub(x, y)) {
				t.Fatalf("they differ on %x and %x", x, y)
			}
		}
	}
}
