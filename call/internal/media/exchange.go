package media

import (
	"cmp"
	"encoding/base64"
	"errors"
	"strings"

	"talkaround/wire/sdp"
)

// Description is the other side's SDP, as read and as it came.
type Description struct {
	sdp.Session
	Text string
}

// Exchange is one side's part in a dialog's offers and answers (RFC 3264). Client
// and server both use it. The zero value has written nothing.
type Exchange struct {
	// Sent is our latest description, and text is that as it was written.
	Sent sdp.Session
	text string
	// layout is the latest offer that we answered.
	layout string
	// KeyMessage, if set, is the MIKEY message that our descriptions carry.
	KeyMessage []byte
}

// Agree is the answer to an offer, from a side that would itself offer own. It has
// the offer's format (RFC 4867 8.3.1), and no floor parameter that the offer lacks
// (TS 24.380 14.3). An answer to an implicit floor request is the server's to add.
func Agree(own, offer sdp.Session) sdp.Session {
	d := own
	d.PayloadType, d.OctetAlign, d.ModeSet = offer.PayloadType, offer.OctetAlign, cmp.Or(offer.ModeSet, own.ModeSet)
	d.NoSend, d.NoReceive = offer.NoReceive, offer.NoSend
	d.Queueing, d.Priority, d.ZeroPriority = own.Queueing && offer.Queueing, offer.Priority, offer.ZeroPriority
	if offer.FloorSSRC == 0 {
		d.FloorSSRC = 0
	}
	return d
}

// Answer writes our answer, which Agree gave, with one m= line for each of the offer's.
func (x *Exchange) Answer(d sdp.Session, offer Description) []byte {
	x.layout = offer.Text
	return x.write(d)
}

// Repeats reports whether an offer is the one that we last answered.
func (x *Exchange) Repeats(offer Description) bool { return offer.Text == x.layout }

// Offer writes an offer. A later one keeps the format and the m= lines so far (RFC 3264 8).
func (x *Exchange) Offer(d sdp.Session) []byte {
	if x.text != "" {
		d.PayloadType, d.OctetAlign, d.ModeSet = x.Sent.PayloadType, x.Sent.OctetAlign, x.Sent.ModeSet
	}
	return x.write(d)
}

// write keeps the origin, and raises its version if anything else has changed.
func (x *Exchange) write(d sdp.Session) []byte {
	if x.text != "" {
		if d.ID, d.Origin, d.Revision = x.Sent.ID, x.Sent.Origin, x.Sent.Revision; x.render(d) != x.text {
			d.Revision++
		}
	}
	x.Sent, x.text = d, x.render(d)
	return []byte(x.text)
}

func (x *Exchange) render(d sdp.Session) string {
	if x.layout == "" {
		return WithKey(d.String(), x.KeyMessage)
	}
	return WithKey(d.Mirror(x.layout), x.KeyMessage)
}

// WithKey puts a MIKEY message, if there is one, into a description of ours (RFC 4567).
func WithKey(text string, message []byte) string {
	if message == nil {
		return text
	}
	return strings.Replace(text, "\r\nm=", "\r\na=key-mgmt:mikey "+base64.StdEncoding.EncodeToString(message)+"\r\nm=", 1)
}

// Bind holds the other side's description to what ours said: the modes, the
// queueing and the implicit floor request are those that both have.
func (x *Exchange) Bind(theirs sdp.Session) (d sdp.Session, err error) {
	d = theirs
	d.Queueing = d.Queueing && x.Sent.Queueing
	d.Implicit, d.Granted = d.Implicit && x.Sent.Implicit, d.Granted && x.Sent.Granted
	d.ModeSet, err = commonModes(x.Sent.ModeSet, d.ModeSet)
	return d, err
}

// commonModes is what an offer's mode-set and its answer's leave (RFC 4867 8.3.1).
func commonModes(offered, answered uint16) (uint16, error) {
	switch {
	case offered == 0 || answered == 0:
		return offered | answered, nil
	case offered&answered == 0:
		return answered, errors.New("its mode-set has none of the modes that we offered")
	}
	return offered & answered, nil
}
