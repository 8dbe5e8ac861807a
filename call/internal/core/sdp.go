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
}

// Parse is sdp.Parse. The session is shared, and must not be changed.
func (r *RecentSDP) Parse(text string) (*sdp.Session, error) {
	for i := range r.parsed {
		if p := &r.parsed[i]; p.text == text && text != "" {
			return p.session, p.err
		}
	}
	d, err := sdp.Parse(text)
	p := parsedSDP{text: text, err: err}
	if err == nil {
		p.session = &d
	}
	r.parsed[r.oldest], r.oldest = p, (r.oldest+1)%len(r.parsed)
	return p.session, p.err
}
