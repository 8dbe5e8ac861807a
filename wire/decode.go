package wire

import (
	"fmt"
	"strings"
)

// Decode reads one message, which shares no memory with b. On failure it
// returns the fields read so far and a *DecodeError. An optional element that
// is unknown or cut short is no failure: it is kept in Message.Unknown.
func Decode(b []byte) (m Message, err error) {
	d := decoder{frame: string(b)}
	err = d.message(&m)
	return m, err
}

// decoder is a cursor over a private copy of a frame; decoded strings are slices of it.
type decoder struct {
	frame   string
	at      int
	dissect bool
	worded  bool    // fields get their Value
	fields  []Field // filled if dissect is set
}

func (d *decoder) message(m *Message) error {
	if err := d.number(m, messageType); err != nil {
		return err
	}
	l := &layouts[m.Type]
	for _, e := range l.mandatory {
		if err := d.mandatory(m, e); err != nil {
			return err
		}
	}
	d.optionals(m, l.optional)
	return nil
}

func (d *decoder) mandatory(m *Message, e element) error {
	switch {
	case elements[e].size > 0:
		return d.number(m, e)
	case e == carried:
		m.Carried = d.frame[d.at:]
		if name := m.carriedName(); d.dissect && name != "" {
			d.fields = append(d.fields, Field{Key: "carried_message", Name: "Carried message type", Value: name, Offset: d.at, Length: 1, Text: name})
		}
		d.advance(e, len(m.Carried), 0, m.Carried)
		return nil
	}
	return d.text(m, e)
}

func (d *decoder) number(m *Message, e element) error {
	size, rest := elements[e].size, d.frame[d.at:]
	if len(rest) < size {
		return d.cutShort(m, e, size)
	}
	n := bigEndian(rest[:size])
	m.setNumber(e, n)
	if e.reserved(n) {
		err := d.fail(m, e, fmt.Sprintf("reserved value %d", n))
		err.cause = ErrReserved
		d.advance(e, size, n, "")
		return err
	}
	d.advance(e, size, n, "")
	return nil
}

func (d *decoder) text(m *Message, e element) error {
	rest := d.frame[d.at:]
	size := 2
	if len(rest) >= size {
		size += int(bigEndian(rest[:2]))
	}
	if len(rest) < size {
		return d.cutShort(m, e, size)
	}
	if size == 2 && !e.mayBeEmpty() {
		return d.fail(m, e, "is empty")
	}
	*m.text(e) = rest[2:size]
	d.advance(e, size, 0, rest[2:size])
	return nil
}

// maxOptionals is how many optional elements are told apart. Beyond that, each
// run of skipped ones is one field, so that a frame cannot fill the screen.
const maxOptionals = 32

func (d *decoder) optionals(m *Message, known []element) {
	var skipped strings.Builder
	for n := 0; d.at < len(d.frame); n++ {
		rest := d.frame[d.at:]
		e := identify(known, rest[0])
		size := optionalSize(e, rest)
		if m.wants(known, rest) {
			m.take(e, rest[:size])
		} else {
			for n >= maxOptionals && size < len(rest) && !m.wants(known, rest[size:]) {
				size += optionalSize(identify(known, rest[size]), rest[size:])
			}
			e, size = unknown, min(size, len(rest))
			skipped.WriteString(rest[:size])
		}
		d.advance(e, size, 0, rest[:size])
	}
	m.Unknown = skipped.String()
}

func identify(known []element, iei uint8) element {
	for _, e := range known {
		if iei == elements[e].hexIEI || iei == elements[e].decimalIEI {
			return e
		}
	}
	return unknown
}

// optionalSize is the size that the element at the start of s claims, which
// may be more than s holds. An unknown element's format shows in its
// identifier (TS 24.379 annex I).
func optionalSize(e element, s string) int {
	lengthSize := 1
	switch {
	case e == confirmMode || e == probeResponse || s[0]&0x80 != 0:
		return 1
	case e == userLocation || s[0]&0xF8 == 0x78:
		lengthSize = 2
	}
	if len(s) <= lengthSize {
		return 1 + lengthSize
	}
	return 1 + lengthSize + int(bigEndian(s[1:1+lengthSize]))
}

// wants reports whether the element at the start of s is known and whole, and
// neither a repeat nor empty.
func (m *Message) wants(known []element, s string) bool {
	e := identify(known, s[0])
	size := optionalSize(e, s)
	return e != unknown && size <= len(s) && !m.present(e) && (e != userLocation || size > 3)
}

// take stores an optional element.
func (m *Message) take(e element, raw string) {
	switch e {
	case confirmMode:
		m.ConfirmMode = true
	case probeResponse:
		m.ProbeResponse = true
	case userLocation:
		m.Location = raw[3:]
	}
	if raw[0] != elements[e].hexIEI {
		*m.iei(e) = raw[0]
	}
}

// advance moves past an element whose value was n or s.
func (d *decoder) advance(e element, size int, n uint64, s string) {
	if d.dissect {
		d.record(e, size, n, s)
	}
	d.at += size
}

func (d *decoder) cutShort(m *Message, e element, size int) error {
	return d.fail(m, e, fmt.Sprintf("cut short: needs %s, has %d", octets(size), len(d.frame)-d.at))
}

func (d *decoder) fail(m *Message, e element, reason string) *DecodeError {
	name := "MONP"
	if m.Type.defined() {
		name = m.Type.String()
	}
	return &DecodeError{Message: name, Field: elements[e].name, Offset: d.at, Reason: reason}
}

func bigEndian(s string) (n uint64) {
	for i := range len(s) {
		n = n<<8 | uint64(s[i])
	}
	return n
}
