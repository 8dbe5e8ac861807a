package profile

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// maxText is what the one-octet length of a floor control field allows.
const maxText = 255

// CheckID says why id cannot be a user or group ID, or returns nil.
func CheckID(id string) error {
	if id == "" {
		return errors.New(`is empty; write an ID such as "sip:alice@example.org"`)
	}
	return checkWord(id)
}

// checkWord accepts what can be one argument of a command.
func checkWord(s string) error {
	switch {
	case s == "":
		return errors.New("is empty; fill it in, or remove it")
	case strings.ContainsFunc(s, unicode.IsSpace):
		return fmt.Errorf("%q holds a space or line break; write it as one word", clip(s))
	case strings.Trim(s, typographicQuotes) != s:
		return fmt.Errorf("%q has typographic quotes around it; remove them", clip(s))
	}
	return checkText(s)
}

func checkText(s string) error {
	switch {
	case len(s) > maxText:
		return fmt.Errorf("is %d octets long; shorten it to at most %d", len(s), maxText)
	case !utf8.ValidString(s):
		return fmt.Errorf("%q is not UTF-8; retype it", s)
	case strings.ContainsFunc(s, isHidden):
		return fmt.Errorf("%q holds a control or invisible character; remove it", clip(s))
	}
	return nil
}

// isHidden lets the joiners through: Persian and Indic names are spelt with them.
func isHidden(r rune) bool { return !unicode.IsGraphic(r) && !unicode.Is(unicode.Join_Control, r) }

func checkHostPort(s string) error {
	host, port, err := net.SplitHostPort(s)
	if n, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || n == 0 || host == "" {
		return fmt.Errorf(`%q is not a host and a port; write it like "127.0.0.1:5060" or "[::1]:5060"`, clip(s))
	}
	return checkWord(s)
}

// userPart returns "alice" for "sip:alice@example.org".
func userPart(id string) string {
	name, _, _ := strings.Cut(id, "@")
	if _, rest, ok := strings.Cut(name, ":"); ok {
		name = rest
	}
	if name == "" {
		return id
	}
	return name
}

func parseDuration(text string, timer Timer) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	most := timer.spec().most
	switch {
	case err != nil && text != "" && strings.Trim(text, "0123456789.") == "":
		return 0, fmt.Errorf(`%s has no unit; write "%[1]ss" for seconds or "%[1]sms" for milliseconds`, clip(text))
	case err != nil:
		return 0, fmt.Errorf(`%q is not a duration; write a number with ms, s, m or h, such as "40ms" or "1.5s"`, clip(text))
	case d <= 0:
		return 0, fmt.Errorf("%q is too short; it must be more than zero", clip(text))
	case d < time.Millisecond:
		return 0, fmt.Errorf(`%q is too short; use at least "1ms"`, clip(text))
	case d > most:
		return 0, fmt.Errorf(`%q is too long; use at most "%gs"`, clip(text), most.Seconds())
	case timer == TFG2 && d < time.Second:
		return 0, fmt.Errorf(`%q is too short; use at least "1s"`, clip(text))
	case timer == TFG2 && d%time.Millisecond != 0:
		return 0, fmt.Errorf("%q does not fit an announcement; use whole milliseconds", clip(text))
	}
	return d, nil
}

// address reads an IP address of the kind that check accepts.
func (t *table) address(key string, to *netip.Addr, check func(netip.Addr) error) {
	var a netip.Addr
	parse := func(s string) (err error) {
		if a, err = netip.ParseAddr(s); err != nil {
			return fmt.Errorf("%q is not an IP address; write it in numbers, with no port or prefix length", clip(s))
		}
		if a.Zone() != "" {
			return fmt.Errorf(`%q has a zone; remove it from the "%%" on, and set network.interface`, clip(s))
		}
		a = a.Unmap()
		return check(a)
	}
	if t.text(key, new(string), parse) {
		*to = a
	}
}

func checkMulticast(a netip.Addr) error {
	if !a.IsMulticast() {
		return fmt.Errorf(`%s is not a multicast address; use one such as "239.255.0.1" or "ff15::1"`, a)
	}
	return nil
}

func checkUnicast(a netip.Addr) error {
	if !a.IsGlobalUnicast() && !a.IsLinkLocalUnicast() && !a.IsLoopback() {
		return fmt.Errorf("%s is not the address of one host; give a unicast address, or remove the line", a)
	}
	return nil
}
