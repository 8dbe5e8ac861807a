package wire

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"time"
)

// Field is one part of a frame, for showing beside its bytes.
type Field struct {
	Key   string // for programs: "call_id"
	Name  string // for people: "Call identifier"
	Value string // for people, printable

	Offset, Length int // in the datagram, with any identifier and length octets

	// The value for programs is Number if Numeric, true if Flag, and otherwise
	// Text: the peer's octets unchecked, or hexadecimal where Key ends in "_hex".
	Numeric, Flag bool
	Number        uint64
	Text          string
}

// Raw returns the value for a JSON encoder: a uint64, a bool or a string.
func (f Field) Raw() any {
	switch {
	case f.Numeric:
		return f.Number
	case f.Flag:
		return true
	}
	return f.Text
}

// Dissect lists a message's fields in wire order, starting with its type. It
// fails exactly where Decode does, and then gives the fields read up to there.
func Dissect(b []byte) ([]Field, error) {
	d := decoder{frame: string(b), dissect: true}
	err := d.message(new(Message))
	return d.fields, err
}

// record describes the element at the cursor. For an optional one s is the whole element.
func (d *decoder) record(e element, size int, n uint64, s string) {
	c := &elements[e]
	f := Field{Key: c.key, Name: c.name, Offset: d.at, Length: size}
	switch {
	case c.size > 0:
		f.Numeric, f.Number, f.Value = true, n, describeNumber(e, n)
	case e == confirmMode || e == probeResponse:
		f.Flag, f.Value = true, "present"+describeIEI(c, s[0])
	case e == userLocation:
		f.Text = hex.EncodeToString([]byte(s[3:]))
		f.Value = f.Text + describeIEI(c, s[0])
	case e == carried || e == unknown:
		f.Text = hex.EncodeToString([]byte(s))
		f.Value = f.Text
	default:
		f.Text, f.Value = s, Printable(s)
	}
	d.fields = append(d.fields, f)
}

func describeNumber(e element, n uint64) string {
	switch {
	case e.reserved(n):
		return fmt.Sprintf("reserved (%d)", n)
	case e == messageType:
		return fmt.Sprintf("%s (%d)", Type(n), n)
	case elements[e].values != nil:
		return fmt.Sprintf("%s (%d)", elements[e].values[n], n)
	case e == refresh:
		return fmt.Sprintf("%d ms", n)
	case e == startTime || e == lastChangeTime:
		return fmt.Sprintf("%s UTC (%d)", time.Unix(int64(n), 0).UTC().Format(time.DateTime), n)
	}
	return strconv.FormatUint(n, 10)
}

func describeIEI(c *coding, iei uint8) string {
	if iei == c.hexIEI {
		return fmt.Sprintf(" (identifier 0x%02X)", iei)
	}
	return fmt.Sprintf(" (identifier 0x%02X, the decimal reading)", iei)
}
