package sdp

import (
	"math"
	"net/netip"
	"strings"
)

// Every announcement's SDP is parsed, so these stand in for their more general
// kin in strings and strconv, which allocate on failure or cannot be inlined.

func cut(s string, separator byte) (before, after string) {
	for i := range len(s) {
		if s[i] == separator {
			return s[:i], s[i+1:]
		}
	}
	return s, ""
}

func trim(s string) string {
	for s != "" && s[0] <= ' ' {
		s = s[1:]
	}
	for s != "" && s[len(s)-1] <= ' ' {
		s = s[:len(s)-1]
	}
	return s
}

// word splits off the first word, and drops the blanks around it.
func word(s string) (first, rest string) {
	start := 0
	for start < len(s) && s[start] <= ' ' {
		start++
	}
	end := start
	for end < len(s) && s[end] > ' ' {
		end++
	}
	next := end
	for next < len(s) && s[next] <= ' ' {
		next++
	}
	return s[start:end], s[next:]
}

// parameter splits off the first item of "name=value;name".
func parameter(s string) (name, value, rest string) {
	if i := strings.IndexByte(s, ';'); i >= 0 {
		s, rest = s[:i], s[i+1:]
	}
	if i := strings.IndexByte(s, '='); i >= 0 {
		s, value = s[:i], s[i+1:]
	}
	return trim(s), trim(value), rest
}

// dottedQuad reads an IPv4 address as netip.ParseAddr does, in one pass.
func dottedQuad(s string) (netip.Addr, bool) {
	var address, octet, digits, dots uint32
	for i := range len(s) {
		switch digit := uint32(s[i] - '0'); {
		case digit <= 9 && (digits == 0 || octet > 0) && octet*10+digit <= math.MaxUint8:
			octet, digits = octet*10+digit, digits+1
		case s[i] == '.' && digits > 0:
			address, octet, digits, dots = address<<8|octet, 0, 0, dots+1
		default:
			return netip.Addr{}, false
		}
	}
	return netip.AddrFrom4([4]byte{byte(address >> 16), byte(address >> 8), byte(address), byte(octet)}), dots == 3 && digits > 0
}

// is compares without regard to case.
func is(s, want string) bool {
	return len(s) == len(want) && (s == want || strings.EqualFold(s, want))
}

func lower(letter byte) byte { return letter | 0x20 }

// number reads a decimal number up to limit, and gives 0 for anything else.
func number(s string, limit uint64) (n uint64, ok bool) {
	for i := range len(s) {
		digit := uint64(s[i] - '0')
		if digit > 9 || n > math.MaxUint64/10 || n*10+digit < digit {
			return 0, false
		}
		n = n*10 + digit
	}
	if s == "" || n > limit {
		return 0, false
	}
	return n, true
}
