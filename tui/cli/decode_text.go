package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/wire"
)

// appendFrameText lays a frame out for people: a heading, then a row a field.
func appendFrameText(b []byte, f *trace.Frame) []byte {
	b = appendFrameHeading(b, f)
	fields, err := f.Fields()
	for _, field := range fields {
		if field.Key == "sdp" || f.Protocol == call.SIP && strings.Contains(field.Text, "\n") {
			b = appendLineRows(b, &field)
		} else {
			b = appendFieldRow(b, strconv.Itoa(field.Offset), field.Name, field.Value)
		}
	}
	if p := f.Protection(); p != nil {
		b = appendFieldRow(b, "", "Protection", p.String())
	}
	data := f.Data
	if f.Clear != nil {
		data = f.Clear // which the offsets count in
	}
	if failure, ok := errors.AsType[*wire.DecodeError](err); ok {
		b = fmt.Appendf(b, "  error: %s at offset %d: %s\n", failure.Field, failure.Offset, failure.Reason)
		if failure.Offset < len(data) {
			b = fmt.Appendf(b, "  octets from there: % x\n", data[failure.Offset:])
		}
	}
	return append(b, '\n')
}

func appendFrameHeading(b []byte, f *trace.Frame) []byte {
	b = fmt.Appendf(b, "Frame %d  %s", f.Number, cmp.Or(f.Name, "unreadable "+string(f.Protocol)))
	if !f.Time.IsZero() {
		b = f.Time.UTC().AppendFormat(b, "  2006-01-02 15:04:05.000000 UTC")
	}
	if f.To.IsValid() {
		b = fmt.Appendf(b, "  %s -> %s  TTL %d  DSCP %d", f.From, f.To, f.TTL, f.DSCP)
	}
	return fmt.Appendf(b, "  %s\n", count(len(f.Data), "octet"))
}

func appendLineRows(b []byte, field *wire.Field) []byte {
	offset, name := strconv.Itoa(field.Offset), field.Name
	for line := range strings.Lines(field.Text) {
		b = appendFieldRow(b, offset, name, wire.Printable(strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r")))
		offset, name = "", ""
	}
	return b
}

// appendFieldRow pads by hand, because fmt would take most of decode's time.
func appendFieldRow(b []byte, offset, name, value string) []byte {
	const blanks = "                             " // as wide as the column of names
	b = append(append(b, blanks[:max(5-len(offset), 0)]...), offset...)
	b = append(append(append(b, "  "...), name...), blanks[min(len(name), len(blanks)):]...)
	return append(append(append(b, "  "...), value...), '\n')
}
