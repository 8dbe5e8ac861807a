// Package sakke is the identity-based cryptography of MIKEY-SAKKE: key
// transport by SAKKE (RFC 6508), signatures by ECCSI (RFC 6507), and the UID of
// TS 33.180. Keys and points are octets, as documents and messages hold them.
//
// It is a test tool's cryptography: not audited, and not constant-time.
package sakke

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"math/big"
	"slices"
)

var (
	errOffCurve = errors.New("is not a point of the curve")
	errNotOurs  = errors.New("was not issued for this identity under this public key")
)

// EncryptionKey is the public key Z of a KMS whose secret is z.
func EncryptionKey(z []byte) []byte {
	return generator.times(new(big.Int).SetBytes(z)).affine().bytes()
}

// IssueRSK is the receiver secret key that the KMS with secret z gives to id.
func IssueRSK(z, id []byte) []byte {
	n := new(big.Int).SetBytes(z)
	n.Add(n, new(big.Int).SetBytes(id)).ModInverse(n, q)
	return generator.times(n).affine().bytes()
}

// CheckRSK says why rsk is not id's key from the KMS. It takes a pairing.
func CheckRSK(public, id, rsk []byte) error {
	receiver, err := receiverPoint(public, id)
	if err != nil {
		return err
	}
	secret, err := parsePoint(rsk)
	if err != nil {
		return err
	}
	if new(big.Int).SetBytes(pairing(receiver, secret)).Cmp(g) != 0 {
		return errNotOurs
	}
	return nil
}

// Seal encapsulates a key of at most 32 octets for id, as R and then H.
func Seal(public, id, key []byte) ([]byte, error) {
	receiver, err := receiverPoint(public, id)
	if err != nil {
		return nil, err
	}
	r := exponent(key, id)
	return append(receiver.times(r).affine().bytes(), mask(key, power(r))...), nil
}

// CheckSealed is the quick part of Open: the length, and that R is on the curve.
func CheckSealed(sealed []byte) error {
	if n := len(sealed) - PointSize; n != 16 && n != 32 {
		return fmt.Errorf("has %d octets, not %d or %d", len(sealed), PointSize+16, PointSize+32)
	}
	return CheckPoint(sealed[:PointSize])
}

// Open recovers a key. Sealing it again must give R, which also refuses an R
// of the wrong order.
func Open(public, id, rsk, sealed []byte) ([]byte, error) {
	if err := CheckSealed(sealed); err != nil {
		return nil, err
	}
	r, _ := parsePoint(sealed[:PointSize])
	secret, errSecret := parsePoint(rsk)
	receiver, err := receiverPoint(public, id)
	if err := errors.Join(err, errSecret); err != nil {
		return nil, err
	}
	key := mask(sealed[PointSize:], pairing(r, secret))
	if !bytes.Equal(receiver.times(exponent(key, id)).affine().bytes(), sealed[:PointSize]) {
		return nil, errors.New("was not sealed for this identity under this public key")
	}
	return key, nil
}

// receiverPoint is [id]P + Z.
func receiverPoint(public, id []byte) (*point, error) {
	z, err := parsePoint(public)
	if err != nil {
		return nil, err
	}
	c := generator.times(new(big.Int).SetBytes(id))
	c.add(z, nil)
	return c.affine(), nil
}

func exponent(key, id []byte) *big.Int {
	r := new(big.Int).SetBytes(expand(slices.Concat(key, id), fieldSize/sha256.Size))
	return r.Mod(r, q)
}

func mask(key, shared []byte) []byte {
	out := expand(shared, 1)[sha256.Size-len(key):]
	subtle.XORBytes(out, out, key)
	return out
}

// expand is RFC 6508's HashToIntegerRange, before its reduction.
func expand(s []byte, rounds int) (out []byte) {
	a, h := digest(s), make([]byte, sha256.Size)
	for range rounds {
		h = digest(h)
		out = append(out, digest(h, a)...)
	}
	return out
}

func digest(parts ...[]byte) []byte {
	sum := sha256.Sum256(slices.Concat(parts...))
	return sum[:]
}
