package core

import "talkaround/wire/sdp"

// LastSDP parses SDP and remembers the latest. A frame's SDP is thereby parsed
// once for all who need it, and the repeats of an announcement cost nothing.
type LastSDP struct {
	text    string
	session *sdp.Session
	err     error
}

// Parse is sdp.Parse. The session is shared, and must not be changed.
func (l *LastSDP) Parse(text string) (*sdp.Session, error) {
	if text != l.text || l.session == nil && l.err == nil {
		d, err := sdp.Parse(text)
		if l.text, l.session, l.err = text, nil, err; err == nil {
			l.session = &d
		}
	}
	return l.session, l.err
}
