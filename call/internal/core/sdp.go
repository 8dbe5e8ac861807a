package core

import "talkaround/wire/sdp"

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
