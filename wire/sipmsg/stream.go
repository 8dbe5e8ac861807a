package sipmsg

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
)

var startLine = regexp.MustCompile(`^(?:SIP/2\.0 [1-6]\d\d |[A-Za-z]{1,32} [!-~]+ SIP/2\.0\r?\n)`)

// Is reports whether b opens with a SIP request line or status line.
func Is(b []byte) bool {
	b = bytes.TrimLeft(b, "\r\n")
	return len(b) > len(version) && 'A' <= b[0] && b[0] <= 'z' && startLine.Match(b)
}

// Split is a bufio.SplitFunc that cuts a TCP stream into messages (RFC 3261
// 18.3), skipping keep-alive blank lines. After an error the stream is lost.
func Split(data []byte, atEOF bool) (int, []byte, error) {
	rest := bytes.TrimLeft(data, "\r\n")
	skipped := len(data) - len(rest)
	size, err := measure(rest)
	switch {
	case err != nil:
		return 0, nil, fmt.Errorf("SIP: %w", err)
	case size > maxSize:
		return 0, nil, fmt.Errorf("SIP: longer than %d octets", maxSize)
	case size <= len(rest):
		return skipped + size, rest[:size], nil
	case atEOF && len(rest) > 0:
		return 0, nil, errors.New("SIP: the stream ends inside a message")
	}
	return skipped, nil, nil
}

// measure gives the first message's size, or more than len(b) if that is not yet known.
func measure(b []byte) (size int, err error) {
	defer survive(&err)
	if bytes.IndexByte(b, '\n') >= 0 && !Is(b) {
		return 0, errors.New("the first line is neither a request nor a response")
	}
	text, body := cutHead(b)
	if body == nil {
		return len(b) + 1, nil
	}
	size = len(text)
	head, _, err := parser.ParseHeaders(withCRLF(text), true)
	if err != nil {
		return 0, explain(err)
	}
	if length := head.ContentLength(); length != nil {
		size += int(min(*length, maxSize))
	}
	return size, nil
}
