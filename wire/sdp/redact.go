package sdp

import (
	"bytes"
	"encoding/base64"
	"strings"
)

// Redact overwrites with "x" the keys of any session description in b: SDES
// (RFC 4568), k= (RFC 4566 5.12), MIKEY (RFC 4567) and ICE passwords. It gives b
// itself if there is none, and otherwise a copy of the same length. It goes by
// lines alone, so that a damaged description gives no key away either. A
// MIKEY-SAKKE message stays, since only its recipient can open it.
func Redact(b []byte) []byte {
	clean, at := b, 0
	for line := range bytes.Lines(b) {
		for from, to := keyIn(line, 0); from < to; from, to = keyIn(line, to) {
			if &clean[0] == &b[0] {
				clean = bytes.Clone(b)
			}
			copy(clean[at+from:], bytes.Repeat([]byte("x"), to-from))
		}
		at += len(line)
	}
	return clean
}

// keyLines hold nothing but a key after these words. The first that fits counts.
var keyLines = []string{
	"k=prompt", "k=clear:", "k=base64:", "k=uri:", "k=",
	"a=key-mgmt:mikey", "a=key-mgmt: mikey", "a=key-mgmt:", "a=mikey:", "a=ice-pwd:",
}

// keyIn finds the line's first key from an offset on.
func keyIn(line []byte, at int) (from, to int) {
	if at == 0 {
		text := line[skip(line, 0):]
		for _, opening := range keyLines {
			if !opens(text, opening) {
				continue
			}
			if from, to = span(line, len(line)-len(text)+len(opening), ""); strings.HasSuffix(opening, "mikey") && isSAKKE(line[from:to]) {
				return 0, 0
			}
			return from, to
		}
	}
	// SDES keys also come in other attributes than a=crypto, such as a=acap.
	const method = "inline"
	for {
		colon := bytes.IndexByte(line[at:], ':')
		if colon < 0 {
			return 0, 0
		}
		if at += colon + 1; at > len(method) && opens(line[at-1-len(method):], method) {
			if from, to = span(line, at, " \t|;<\""); from < to {
				return from, to
			}
		}
	}
}

func opens(b []byte, with string) bool {
	return len(b) >= len(with) && b[0]|0x20 == with[0] && strings.EqualFold(string(b[:len(with)]), with)
}

// skip passes over blanks.
func skip(line []byte, at int) int {
	for at < len(line) && (line[at] == ' ' || line[at] == '\t') {
		at++
	}
	return at
}

// span is the value at an offset. It ends at one of ends, or at a control
// character: that may be the length of a binary message's next element.
func span(line []byte, at int, ends string) (from, to int) {
	from = skip(line, at)
	for to = from; to < len(line) && (line[to] >= ' ' || line[to] == '\t') && strings.IndexByte(ends, line[to]) < 0; {
		to++
	}
	return from, to
}

func isSAKKE(text []byte) bool {
	b, err := base64.RawStdEncoding.AppendDecode(nil, bytes.TrimRight(text, "= \t"))
	return err == nil && IsSAKKE(b)
}

// IsSAKKE reports whether b is a MIKEY message whose data type is SAKKE (RFC
// 6509), with no payload that carries a key by another method (RFC 3830 6).
// Only its recipient can open such a message.
func IsSAKKE(b []byte) bool {
	const version, dataType, headerSize = 1, 26, 10
	const sign, timestamp, id, policy, random, idWithRole, extension, sakke = 4, 5, 6, 10, 11, 14, 21, 26
	if len(b) < headerSize || b[0] != version || b[1] != dataType {
		return false
	}
	octet := func(at int) int {
		if at >= len(b) {
			return 0
		}
		return int(b[at])
	}
	// past gives the offset after a value that has a length of two octets before it.
	past := func(at int) int { return at + 2 + octet(at)<<8 + octet(at+1) }
	at := headerSize
	for range b[8] { // the crypto sessions, by the type of their map
		switch b[9] {
		case 0:
			at += 9
		case 2:
			at = past(at + 3 + octet(at+2)&0x7f)
			at += 1 + octet(at)
		}
	}
	for next := int(b[2]); at < len(b); {
		kind := next
		switch next = octet(at); kind {
		case sign:
			return at+2+(octet(at)&0x0f)<<8+octet(at+1) >= len(b)
		case timestamp:
			if octet(at+1) < 2 { // the types that have a fraction
				at += 4
			}
			at += 6
		case random:
			at += 2 + octet(at+1)
		case id, extension:
			at = past(at + 2)
		case policy, idWithRole, sakke:
			at = past(at + 3)
		default:
			return false
		}
	}
	return true
}
