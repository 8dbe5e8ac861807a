package pck

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/keys"
)

// ErrFlood is why an offer was not looked at. Its sender may try again.
var ErrFlood = errors.New("too many offers of a key are coming, so this one is not checked")

// Refusal is why an offer's security cannot be accepted.
type Refusal struct{ error }

func refuse(format string, args ...any) error { return Refusal{fmt.Errorf(format, args...)} }

// Offer is a peer's key, signed by that peer and not yet opened.
type Offer struct {
	sealed  *keys.Offer
	message []byte
	// savp is true if the offer names SRTP's transport.
	savp bool
}

const plain, secret = " RTP/AVP ", " RTP/SAVP "

// Check judges the security of an SDP offer, and changes nothing of the call.
// It gives no Offer for one that is acceptable and brings no new key. The error
// is ErrFlood or a Refusal.
func (k *Key) Check(sdp string, from Source) (*Offer, error) {
	message, found := core.KeyMessage(sdp)
	switch d, err := k.SDP.Parse(sdp); {
	case from.InCall && (!found || bytes.Equal(message, k.message)):
		return nil, nil
	case found:
	case err == nil && (d.KeyMgmt || d.Secure):
		return nil, refuse("it asks for encryption with a key that is not MIKEY-SAKKE")
	case k.desk.AllowClear:
		return nil, nil
	default:
		return nil, refuse(`it is not encrypted, and we have keys; to take such calls, give the command "clear allow"`)
	}
	if !k.desk.mayCheck(from, k.Mono) {
		return nil, ErrFlood
	}
	sealed, err := k.verify(message)
	if err != nil {
		k.desk.charge(from, failureCost-1, k.Mono)
		return nil, Refusal{err}
	}
	return &Offer{sealed, message, strings.Contains(sdp, secret)}, nil
}

func (k *Key) verify(message []byte) (*keys.Offer, error) {
	if message == nil {
		return nil, fmt.Errorf("%w: it is not base64", keys.ErrMalformed)
	}
	sealed, err := k.desk.ring.Verify(message, k.Peer, k.Me(), k.Wall)
	if err == nil && slices.Contains(k.desk.used, keyName{k.Peer, sealed.ID}) {
		// The media of that call could be played to us again.
		return nil, fmt.Errorf("it is a replay: key %08x has been used before", sealed.ID)
	}
	return sealed, err
}

// Attach puts our key, if the call has one, into our SDP offer.
func (k *Key) Attach(sdp string) string { return media.WithKey(sdp, k.message) }

// Message is the I_MESSAGE of the call's key, or nil.
func (k *Key) Message() []byte { return k.message }

// Answer gives our SDP answer the transport of the peer's offer (RFC 3264 6).
func (k *Key) Answer(sdp string) string {
	if !k.savp {
		return sdp
	}
	return strings.Replace(sdp, plain, secret, 1)
}
