package sakke

import (
	"fmt"
	"math/big"
)

// PointSize is the length of a point of SAKKE's curve: 04, x and y.
const PointSize = 1 + 2*fieldSize

type point struct{ x, y element }

var generator = point{elementOf(px), elementOf(py)}

// CheckPoint says why b is not a point of SAKKE's curve. It is quick.
func CheckPoint(b []byte) error {
	_, err := parsePoint(b)
	return err
}

func parsePoint(b []byte) (*point, error) {
	if len(b) != PointSize {
		return nil, fmt.Errorf("has %d octets, not %d", len(b), PointSize)
	}
	x, y := new(big.Int).SetBytes(b[1:1+fieldSize]), new(big.Int).SetBytes(b[1+fieldSize:])
	a := &point{elementOf(x), elementOf(y)}
	var left, right element
	left.mul(&a.y, &a.y)
	right.mul(&a.x, &a.x).mul(&right, &a.x).sub(&right, &a.x).sub(&right, &a.x).sub(&right, &a.x)
	if b[0] != 4 || x.Cmp(p) >= 0 || y.Cmp(p) >= 0 || left != right || y.Sign() == 0 { // y is 0 at order 2
		return nil, errOffCurve
	}
	return a, nil
}

func (a *point) bytes() []byte { return append(append([]byte{4}, a.x.bytes()...), a.y.bytes()...) }

func (a *point) negated() *point { return &point{a.x, *new(element).sub(&element{}, &a.y)} }

// jacobian is the point (x/z², y/z³), which is at infinity when z is zero.
type jacobian struct{ x, y, z element }

func (c *jacobian) affine() *point {
	var a point
	var inverse, squared element
	squared.mul(inverse.invert(&c.z), &inverse)
	a.x.mul(&c.x, &squared)
	a.y.mul(&c.y, &squared).mul(&a.y, &inverse)
	return &a
}

// double doubles c. Unless at is nil, it returns the tangent's value there.
func (c *jacobian) double(at *point) (line gaussian) {
	var zz, yy, slope, s, t element
	zz.mul(&c.z, &c.z)
	yy.mul(&c.y, &c.y).add(&yy, &yy)
	t.mul(s.sub(&c.x, &zz), t.add(&c.x, &zz))
	slope.add(&t, &t).add(&slope, &t) // over the new z
	c.z.mul(&c.y, &c.z).add(&c.z, &c.z)
	if at != nil {
		line.re.mul(&at.x, &zz).add(&line.re, &c.x).mul(&line.re, &slope).sub(&line.re, &yy)
		line.im.mul(&c.z, &zz).mul(&line.im, &at.y)
	}
	s.mul(&c.x, &yy).add(&s, &s)
	c.x.mul(&slope, &slope).sub(&c.x, &s).sub(&c.x, &s)
	t.mul(&yy, &yy).add(&t, &t)
	c.y.sub(&s, &c.x).mul(&c.y, &slope).sub(&c.y, &t)
	return line
}

// add adds a to c. Unless at is nil, it returns the chord's value there.
func (c *jacobian) add(a, at *point) (line gaussian) {
	if c.z.isZero() {
		*c = jacobian{a.x, a.y, one}
		return line
	}
	var zz, run, slope, square, cube, t element
	zz.mul(&c.z, &c.z)
	run.mul(&a.x, &zz).sub(&run, &c.x)
	slope.mul(&zz, &c.z).mul(&slope, &a.y).sub(&slope, &c.y) // over the new z
	if run.isZero() && slope.isZero() {
		return c.double(at)
	}
	c.z.mul(&c.z, &run)
	cube.mul(square.mul(&run, &run), &run)
	square.mul(&square, &c.x)
	c.x.mul(&slope, &slope).sub(&c.x, &cube).sub(&c.x, &square).sub(&c.x, &square)
	c.y.sub(t.sub(&square, &c.x).mul(&t, &slope), cube.mul(&cube, &c.y))
	if at != nil {
		line.re.add(&at.x, &a.x).mul(&line.re, &slope).sub(&line.re, t.mul(&a.y, &c.z))
		line.im.mul(&at.y, &c.z)
	}
	return line
}

// signedDigits writes n in the digits −1, 0 and 1, highest first, so that two
// in three are zero (the non-adjacent form).
func signedDigits(n *big.Int) []int {
	triple := new(big.Int).Mul(n, big.NewInt(3))
	digits := make([]int, 0, triple.BitLen())
	for i := triple.BitLen() - 1; i > 0; i-- {
		digits = append(digits, int(triple.Bit(i))-int(n.Bit(i)))
	}
	return digits
}

func (a *point) times(n *big.Int) *jacobian {
	var c jacobian
	signed := [3]*point{a.negated(), nil, a}
	for _, digit := range signedDigits(n) {
		c.double(nil)
		if digit != 0 {
			c.add(signed[1+digit], nil)
		}
	}
	return &c
}

// pairing is the Tate-Lichtenbaum pairing ⟨r, at⟩ of RFC 6508, by Miller's loop.
// Real factors cancel in the ratio, so no line is divided by its z.
func pairing(r, at *point) []byte {
	c, value := jacobian{r.x, r.y, one}, gaussian{re: one}
	signed := [3]*point{r.negated(), nil, r}
	for _, digit := range signedDigits(new(big.Int).Sub(q, big.NewInt(1)))[1:] {
		line := c.double(at)
		value.square()
		value.times(&line)
		if digit != 0 {
			line = c.add(signed[1+digit], at)
			value.times(&line)
		}
	}
	value.square()
	value.square()
	return value.ratio()
}

// power is g to the n. The conjugate serves as the inverse, by the same cancelling.
func power(n *big.Int) []byte {
	value := gaussian{re: one}
	signed := [3]gaussian{{one, elementOf(new(big.Int).Neg(g))}, {}, {one, elementOf(g)}}
	for _, digit := range signedDigits(n) {
		value.square()
		if digit != 0 {
			value.times(&signed[1+digit])
		}
	}
	return value.ratio()
}
