package sakke

import (
	"encoding/binary"
	"math/big"
	"math/bits"
)

const (
	limbs     = 16
	fieldSize = 8 * limbs
)

// element is a number modulo p, times 2¹⁰²⁴ (Montgomery's form), low limb
// first. Its methods set and return the receiver, which may be an operand.
type element [limbs]uint64

var (
	modulus = limbsOf(p)
	// reducer is −1/p modulo 2⁶⁴.
	reducer = -new(big.Int).ModInverse(p, new(big.Int).Lsh(big.NewInt(1), 64)).Uint64()
	one     = elementOf(big.NewInt(1))
)

func limbsOf(n *big.Int) (e element) {
	b := n.FillBytes(make([]byte, fieldSize))
	for i := range e {
		e[i] = binary.BigEndian.Uint64(b[fieldSize-8*(i+1):])
	}
	return e
}

func elementOf(n *big.Int) element {
	shifted := new(big.Int).Lsh(n, 8*fieldSize)
	return limbsOf(shifted.Mod(shifted, p))
}

func (z *element) bytes() []byte {
	plain := new(element).mul(z, &element{1})
	b := make([]byte, 0, fieldSize)
	for i := range plain {
		b = binary.BigEndian.AppendUint64(b, plain[limbs-1-i])
	}
	return b
}

func (z *element) isZero() bool { return *z == element{} }

// invert takes zero to zero.
func (z *element) invert(x *element) *element {
	n := new(big.Int).SetBytes(x.bytes())
	n.ModInverse(n, p)
	*z = elementOf(n)
	return z
}

func (z *element) add(x, y *element) *element {
	var carry uint64
	for i := range z {
		z[i], carry = bits.Add64(x[i], y[i], carry)
	}
	return z.reduce(carry)
}

func (z *element) sub(x, y *element) *element {
	var borrow, carry uint64
	for i := range z {
		z[i], borrow = bits.Sub64(x[i], y[i], borrow)
	}
	if borrow != 0 {
		for i := range z {
			z[i], carry = bits.Add64(z[i], modulus[i], carry)
		}
	}
	return z
}

// reduce brings z, with one more limb on top, from below 2p to below p.
func (z *element) reduce(top uint64) *element {
	if top == 0 && z[limbs-1] < modulus[limbs-1] {
		return z
	}
	var less element
	var borrow uint64
	for i := range z {
		less[i], borrow = bits.Sub64(z[i], modulus[i], borrow)
	}
	if top >= borrow {
		*z = less
	}
	return z
}

// mul multiplies and reduces one column at a time, which keeps the running sum
// in three registers. Nearly all of SAKKE's time is spent here.
func (z *element) mul(x, y *element) *element {
	var m, out element
	var low, middle, high uint64
	for k := range limbs {
		for i := range k {
			low, middle, high = accumulate(low, middle, high, x[i], y[(k-i)&(limbs-1)])
			low, middle, high = accumulate(low, middle, high, m[i], modulus[(k-i)&(limbs-1)])
		}
		low, middle, high = accumulate(low, middle, high, x[k], y[0])
		m[k] = low * reducer
		_, low, middle = accumulate(low, middle, high, m[k], modulus[0])
		high = 0
	}
	for k := range limbs {
		for i := k + 1; i < limbs; i++ {
			low, middle, high = accumulate(low, middle, high, x[i], y[(k-i)&(limbs-1)])
			low, middle, high = accumulate(low, middle, high, m[i], modulus[(k-i)&(limbs-1)])
		}
		out[k], low, middle, high = low, middle, high, 0
	}
	*z = out
	return z.reduce(low)
}

// accumulate adds a·b to a number of three limbs.
func accumulate(low, middle, high, a, b uint64) (_, _, _ uint64) {
	upper, lower := bits.Mul64(a, b)
	low, carry := bits.Add64(low, lower, 0)
	middle, carry = bits.Add64(middle, upper, carry)
	high, _ = bits.Add64(high, 0, carry)
	return low, middle, high
}

// gaussian is re + im·i, where i² = −1.
type gaussian struct{ re, im element }

func (z *gaussian) square() {
	var sum, difference element
	sum.add(&z.re, &z.im)
	difference.sub(&z.re, &z.im)
	z.im.mul(&z.re, &z.im).add(&z.im, &z.im)
	z.re.mul(&sum, &difference)
}

func (z *gaussian) times(x *gaussian) {
	var a, b, c, d element
	a.mul(&z.re, &x.re)
	b.mul(&z.im, &x.im)
	c.mul(c.add(&z.re, &z.im), d.add(&x.re, &x.im))
	z.re.sub(&a, &b)
	z.im.sub(c.sub(&c, &a), &b)
}

// ratio is im/re, which is how RFC 6508 writes a pairing's value.
func (z *gaussian) ratio() []byte {
	r := new(element).invert(&z.re)
	return r.mul(r, &z.im).bytes()
}
