package sakke

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"

	"filippo.io/nistec"
)

const (
	scalarSize = 32
	// TokenSize is the length of a point of P-256.
	TokenSize = 1 + 2*scalarSize
	// SignatureSize is the length of r, s and the signer's PVT.
	SignatureSize = 2*scalarSize + TokenSize
)

// order is that of P-256.
var order = integer("ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551")

// Signer is a user's secret signing key and public validation token.
type Signer struct{ SSK, PVT []byte }

// Secret draws a number that serves as any of ECCSI's secrets, or as SAKKE's z.
func Secret(random io.Reader) ([]byte, error) {
	b := make([]byte, scalarSize)
	if _, err := io.ReadFull(random, b); err != nil {
		return nil, fmt.Errorf("draw a secret: %w", err)
	}
	if n := number(b); n.Sign() == 0 || n.Cmp(order) >= 0 { // once in 2³² draws
		return scalar(n.Add(n, big.NewInt(1))), nil
	}
	return b, nil
}

// AuthenticationKey is the public key KPAK of a KMS whose secret is ksak.
func AuthenticationKey(ksak []byte) []byte { return timesBase(number(ksak)).Bytes() }

// IssueSigner is what the KMS with secret ksak gives to id, for a fresh secret v.
func IssueSigner(ksak, id, v []byte) Signer {
	pvt := timesBase(number(v)).Bytes()
	ssk := number(identityHash(AuthenticationKey(ksak), id, pvt))
	return Signer{scalar(ssk.Mul(ssk, number(v)).Add(ssk, number(ksak))), pvt}
}

// CheckToken says why b is not a point of P-256, as a KPAK and a PVT are.
func CheckToken(b []byte) error {
	_, err := parseToken(b)
	return err
}

// IssuedTo reports whether the KMS gave this signer to id.
func (s Signer) IssuedTo(kpak, id []byte) bool {
	y, ok := signerPoint(kpak, id, s.PVT)
	return ok && y.Equal(timesBase(number(s.SSK))) == 1
}

// Sign signs message as id.
func (s Signer) Sign(random io.Reader, kpak, id, message []byte) ([]byte, error) {
	j, err := Secret(random)
	if err != nil {
		return nil, err
	}
	r := timesBase(number(j)).Bytes()[1 : 1+scalarSize]
	n := number(r)
	n.Mul(n, number(s.SSK)).Add(n, number(digest(identityHash(kpak, id, s.PVT), r, message)))
	if n.ModInverse(n, order) == nil { // once in 2²⁵⁶ signatures
		return nil, errors.New("the secret drawn cannot sign; try again")
	}
	return slices.Concat(r, scalar(n.Mul(n, number(j))), s.PVT), nil
}

// Verify reports whether id signed message with a key from the KMS.
func Verify(kpak, id, message, signature []byte) bool {
	if len(signature) != SignatureSize {
		return false
	}
	r, s, pvt := signature[:scalarSize], number(signature[scalarSize:2*scalarSize]), signature[2*scalarSize:]
	y, ok := signerPoint(kpak, id, pvt)
	if !ok || number(r).Sign() == 0 || s.Cmp(order) >= 0 {
		return false
	}
	j := timesBase(number(digest(identityHash(kpak, id, pvt), r, message)))
	x, err := times(j.Add(j, times(y, number(r))), s).BytesX()
	return err == nil && bytes.Equal(x, r)
}

// signerPoint is [HS]PVT + KPAK.
func signerPoint(kpak, id, pvt []byte) (*nistec.P256Point, bool) {
	public, errPublic := parseToken(kpak)
	token, err := parseToken(pvt)
	if errPublic != nil || err != nil {
		return nil, false
	}
	return public.Add(public, times(token, number(identityHash(kpak, id, pvt)))), true
}

// identityHash is HS.
func identityHash(kpak, id, pvt []byte) []byte {
	return digest(nistec.NewP256Point().SetGenerator().Bytes(), kpak, id, pvt)
}

func parseToken(b []byte) (*nistec.P256Point, error) {
	if len(b) != TokenSize {
		return nil, fmt.Errorf("has %d octets, not %d", len(b), TokenSize)
	}
	a, err := nistec.NewP256Point().SetBytes(b)
	if err != nil {
		return nil, errOffCurve
	}
	return a, nil
}

func number(b []byte) *big.Int { return new(big.Int).SetBytes(b) }

func scalar(n *big.Int) []byte { return new(big.Int).Mod(n, order).FillBytes(make([]byte, scalarSize)) }

// times and timesBase drop an error that only a scalar of another length gives.
func times(a *nistec.P256Point, n *big.Int) *nistec.P256Point {
	product, _ := nistec.NewP256Point().ScalarMult(a, scalar(n))
	return product
}

func timesBase(n *big.Int) *nistec.P256Point {
	product, _ := nistec.NewP256Point().ScalarBaseMult(scalar(n))
	return product
}
