package wire

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"
)

// Append adds the encoded message to b. A value that the wire cannot carry is
// an error, and b is then returned at its old length.
func (m *Message) Append(b []byte) ([]byte, error) {
	if !m.Type.defined() {
		return b, fmt.Errorf("MONP: %s: %w %d", elements[messageType].name, ErrReserved, uint8(m.Type))
	}
	l := &layouts[m.Type]
	out := append(b, byte(m.Type))
	for _, list := range [...][]element{l.mandatory, l.optional} {
		for _, e := range list {
			var err error
			if out, err = m.appendElement(out, e); err != nil {
				return b, fmt.Errorf("%s: %s: %w", m.Type, elements[e].name, err)
			}
		}
	}
	return append(out, m.Unknown...), nil
}

func (m *Message) appendElement(b []byte, e element) ([]byte, error) {
	switch c := &elements[e]; {
	case c.size > 0:
		return m.appendNumber(b, e)
	case e == carried:
		return append(b, m.Carried...), nil
	case c.hexIEI != 0:
		if !m.present(e) {
			return b, nil
		}
		if b = append(b, cmp.Or(*m.iei(e), c.hexIEI)); e != userLocation {
			return b, nil
		}
	}
	return m.appendText(b, e)
}

func (m *Message) appendNumber(b []byte, e element) ([]byte, error) {
	n, size := m.number(e), elements[e].size
	fits := n >= 0 && n>>(8*size) == 0
	switch {
	case e == refresh && (!fits || m.Refresh%time.Millisecond != 0):
		return nil, fmt.Errorf("%v is not a whole number of milliseconds from 0 to 65535", m.Refresh)
	case !fits:
		return nil, fmt.Errorf("%d does not fit in %s", n, octets(size))
	case e.reserved(uint64(n)):
		return nil, fmt.Errorf("%w %d", ErrReserved, n)
	}
	for i := size - 1; i >= 0; i-- {
		b = append(b, byte(n>>(8*i)))
	}
	return b, nil
}

func (m *Message) appendText(b []byte, e element) ([]byte, error) {
	s := *m.text(e)
	switch {
	case s == "" && !e.mayBeEmpty():
		return nil, errors.New("is empty")
	case len(s) > math.MaxUint16:
		return nil, fmt.Errorf("has %d octets, the limit is %d", len(s), math.MaxUint16)
	}
	return append(binary.BigEndian.AppendUint16(b, uint16(len(s))), s...), nil
}
