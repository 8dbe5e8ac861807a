package floor

import (
	"fmt"
	"strings"
)

// The RTCP packet types (RFC 5761 4).
const firstRTCP, lastRTCP = 192, 223

type octets interface{ ~string | ~[]byte }

// Is reports whether a datagram holds a floor message. Other RTCP packets and
// zeros may come before it.
func Is(b []byte) bool {
	b = b[skip(b):]
	return len(b) >= headerSize && mayBeFloor(b)
}

// mayBeFloor reports whether s starts as a floor message, as far as s goes.
func mayBeFloor[S octets](s S) bool {
	return len(s) > 0 && s[0]>>6 == version && (len(s) < 2 || s[1] == packetAPP) &&
		(len(s) < headerSize || string(s[8:headerSize]) == appName)
}

// skip counts the octets of zeros and of other, whole RTCP packets that open s.
func skip[S octets](s S) (n int) {
	for n < len(s) {
		rest := s[n:]
		switch {
		case rest[0] == 0:
			n++
		case len(rest) < 4 || !isRTCP(rest) || mayBeFloor(rest) || sizeOf(rest) > len(rest):
			return n
		default:
			n += sizeOf(rest)
		}
	}
	return n
}

func isRTCP[S octets](s S) bool {
	return len(s) > 1 && s[0]>>6 == version && firstRTCP <= s[1] && s[1] <= lastRTCP
}

// sizeOf is the size that an RTCP header gives its packet.
func sizeOf[S octets](s S) int { return 4 * (int(s[2])<<8 + int(s[3]) + 1) }

func allZero(s string) bool { return strings.TrimLeft(s, "\x00") == "" }

// describeExtra says what the octets beside a message are.
func describeExtra(s string) string {
	switch {
	case allZero(s):
		return fmt.Sprintf("%d zero octets", len(s))
	case isRTCP(s):
		return fmt.Sprintf("%d octets of other RTCP (packet type %d)", len(s), s[1])
	}
	return fmt.Sprintf("%d stray octets", len(s))
}
