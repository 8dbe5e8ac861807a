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
	d := decoder{frame: string(b), dissect: true, worded: true}
	err := d.message(new(Message))
	return d.fields, err
}

// AppendValues is Dissect for programs: it adds to fields and leaves out each
// Value, the wording of which takes most of Dissect's time.
func AppendValues(fields []Field, b []byte) ([]Field, error) {
	d := decoder{frame: string(b), dissect: true, fields: fields}
	err := d.message(new(Message))
	return d.fields, err
}

// record notes the element at the cursor. For an optional one s is the whole element.
func (d *decoder) record(e element, size int, n uint64, s string) {
	c := &elements[e]
	d.fields = append(d.fields, Field{Key: c.key, Name: c.name, Offset: d.at, Length: size})
	f := &d.fields[len(d.fields)-1]
	switch {
	case c.size > 0:
		f.Numeric, f.Number = true, n
	case e == confirmMode || e == probeResponse:
		f.Flag = true
	case e == userLocation:
		f.Text = hex.EncodeToString([]byte(s[3:]))
	case e == carried || e == unknown:
		f.Text = hex.EncodeToString([]byte(s))
	default:
		f.Text = s
	}
	if d.worded {
		f.Value = describe(e, f, s)
	}
}

func describe(e element, f *Field, s string) string {
	switch {
	case f.Numeric:
		return describeNumber(e, f.Number)
	case f.Flag:
		return "present" + describeIEI(&elements[e], s[0])
	case e == userLocation:
		return f.Text + describeIEI(&elements[e], s[0])
	}
	return Printable(f.Text)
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
