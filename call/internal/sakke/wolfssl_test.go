package sakke

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"testing"

	"talkaround/wire/wiretest"
)

func TestWolfSSLOpensOursAndWeOpenItsOwn(t *testing.T) {
	wolf := filepath.Join(t.TempDir(), "wolf")
	if out, err := exec.Command(wiretest.Need(t, "gcc"), "-o", wolf, "testdata/wolf.c", "-lwolfssl").CombinedOutput(); err != nil {
		wiretest.Require(t, "libwolfssl-dev", fmt.Errorf("%w: %s", err, out))
	}
	random := rand.NewChaCha8([32]byte{})
	secret := func() []byte { b, _ := Secret(random); return b }
	for period := range int64(3) {
		z, ksak, key, message := secret(), secret(), secret()[:16], secret()
		id := UID("sip:alice@example.org", "kms.example.org", 2592000, 0, period)
		kpak, public, rsk, signer := AuthenticationKey(ksak), EncryptionKey(z), IssueRSK(z, id), IssueSigner(ksak, id, secret())
		signature, _ := signer.Sign(random, kpak, id, message)
		sealed, _ := Seal(public, id, key)
		run := func(signature []byte) ([]byte, error) {
			cmd := exec.Command(wolf)
			for _, b := range [][]byte{kpak, public, id, signer.SSK, signer.PVT, rsk, message, signature, sealed} {
				cmd.Args = append(cmd.Args, hex.EncodeToString(b))
			}
			return cmd.CombinedOutput()
		}
		if _, err := run(flipped(signature, 40)); err == nil {
			t.Error("wolfSSL accepts a changed signature, so it judges nothing")
		}
		out, err := run(signature)
		theirs, _ := hex.DecodeString(string(out))
		if err != nil || len(theirs) != len(key)+SignatureSize+len(sealed) {
			t.Fatalf("wolfSSL: %v: %s", err, out)
		}
		same(t, "the key that wolfSSL opened", theirs[:len(key)], key)
		if theirs = theirs[len(key):]; !Verify(kpak, id, message, theirs[:SignatureSize]) {
			t.Errorf("wolfSSL's signature %x is refused", theirs[:SignatureSize])
		}
		opened, _ := Open(public, id, rsk, theirs[SignatureSize:])
		same(t, "the key that wolfSSL sealed", opened, key)
	}
}
