package core

import (
	"encoding/base64"
	"strings"

	"talkaround/wire/sdp"
)

// RecentSDP parses SDP and remembers the last few. A frame's SDP is thereby
// parsed once for all who need it, and an announcement's repeats cost nothing.
type RecentSDP struct {
	parsed [4]parsedSDP
	oldest int
}

type parsedSDP struct {
	text    string
	session *sdp.Session
	err     error
	hasKeys bool
}

// Parse is sdp.Parse. The session is shared, and must not be changed.
func (r *RecentSDP) Parse(text string) (*sdp.Session, error) {
	p := r.find(text)
	return p.session, p.err
}

// HasKeys reports whether sdp.Redact would change the text.
func (r *RecentSDP) HasKeys(text string) bool { return r.find(text).hasKeys }

func (r *RecentSDP) find(text string) *parsedSDP {
	for i := range r.parsed {
		if p := &r.parsed[i]; p.text == text && text != "" {
			return p
		}
	}
	p := &r.parsed[r.oldest]
	r.oldest = (r.oldest + 1) % len(r.parsed)
	d, err := sdp.Parse(text)
	*p = parsedSDP{text: text, err: err, hasKeys: string(sdp.Redact([]byte(text))) != text}
	if err == nil {
		p.session = &d
	}
	return p
}

// KeyMessage gives the MIKEY message of an SDP's first a=key-mgmt for one (RFC
// 4567). It is nil if it is not base64.
func KeyMessage(text string) (message []byte, found bool) {
	const attribute = "a=key-mgmt:"
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); len(line) < len(attribute) || !strings.EqualFold(line[:len(attribute)], attribute) {
			continue
		}
		if words := strings.Fields(line[len(attribute):]); len(words) > 0 && strings.EqualFold(words[0], "mikey") {
			message, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(words[1:], ""), "="))
			if err != nil {
				return nil, true
			}
			return message, true
		}
	}
	return nil, false
}
