// Package mikey writes and reads the I_MESSAGE of MIKEY-SAKKE (RFC 3830, 6043
// and 6509), as TS 33.180 uses it to carry a key. It knows the layout; package
// keys decides whom to trust.
package mikey

import (
	"encoding/binary"
	"time"

	"talkaround/call/internal/sakke"
)

// The payload types.
const (
	payloadSign      = 4
	payloadTime      = 5
	payloadPolicy    = 10
	payloadRand      = 11
	payloadID        = 14
	payloadExtension = 21
	payloadSAKKE     = 26
)

const (
	version             = 1
	typeSAKKE           = 26
	parameterSet        = 1
	schemeUID           = 2
	idTypeURI           = 1
	extensionParameters = 7
	// signHeader is the type ECCSI in 4 bits, and the length in 12.
	signHeader = 2<<12 | sakke.SignatureSize
	// PRFSHA256 is the key derivation that TS 33.180 asks for.
	PRFSHA256 = 1
)

// MapType says how the header lists crypto sessions.
type MapType uint8

// The map types. The empty map selects the default security profile.
const (
	MapSRTP MapType = iota
	MapEmpty
	MapGeneric
)

// Role says whose identity an IDR payload holds.
type Role uint8

// The roles. A UID stands in place of a URI that the sender hides.
const (
	Sender       Role = 1
	Recipient    Role = 2
	SenderKMS    Role = 6
	RecipientKMS Role = 7
	SenderUID    Role = 8
	RecipientUID Role = 9
)

// Message is an I_MESSAGE. Its texts are the peer's, unchecked.
type Message struct {
	PRF      uint8
	CSBID    uint32
	Sessions uint8
	MapType  MapType
	Map      []byte
	Time     time.Time
	Rand     []byte
	IDs      map[Role]string
	Policy   map[uint8][]byte // the SP parameters by type; nil without an SP payload
	Sealed   []byte           // SAKKE's R and H
	// Parameters are the protected key parameters, if any; see OpenParameters.
	Parameters      []byte
	ParametersFirst bool // they come before the SAKKE payload
	Signature       []byte
	// Signed is what precedes the signature. Only Parse sets it.
	Signed []byte
}

// SignHeaderSize is the length of the end of Signed that some senders do not sign.
const SignHeaderSize = 2

// ntpEpoch is 1900 in Unix seconds.
const ntpEpoch = -2208988800

// Seconds counts from 1900, as key periods do.
func Seconds(t time.Time) int64 { return t.Unix() - ntpEpoch }

// TimeOf is the inverse of Seconds.
func TimeOf(seconds int64) time.Time { return time.Unix(seconds+ntpEpoch, 0).UTC() }

// Unsigned returns the message up to its signature, which the caller appends.
func (m *Message) Unsigned() []byte {
	b := binary.BigEndian.AppendUint32([]byte{version, typeSAKKE, 0, m.PRF}, m.CSBID)
	b = append(append(b, m.Sessions, byte(m.MapType)), m.Map...)
	next := 2 // where the coming payload's type goes
	add := func(kind byte, head ...byte) {
		b[next], next = kind, len(b)
		b = append(append(b, 0), head...)
	}
	addSized := func(value []byte, kind byte, head ...byte) {
		add(kind, head...)
		b = append(binary.BigEndian.AppendUint16(b, uint16(len(value))), value...)
	}
	add(payloadTime, 0)
	b = binary.BigEndian.AppendUint64(b, uint64(Seconds(m.Time))<<32)
	add(payloadRand, append([]byte{byte(len(m.Rand))}, m.Rand...)...)
	for _, role := range []Role{Sender, SenderUID, Recipient, RecipientUID, SenderKMS, RecipientKMS} {
		if id, ok := m.IDs[role]; ok {
			addSized([]byte(id), payloadID, byte(role), idTypeURI)
		}
	}
	if m.Policy != nil {
		var list []byte
		for kind := range 256 {
			if value, ok := m.Policy[byte(kind)]; ok {
				list = append(append(list, byte(kind), byte(len(value))), value...)
			}
		}
		addSized(list, payloadPolicy, 0, 0)
	}
	if m.Parameters != nil && m.ParametersFirst {
		addSized(m.Parameters, payloadExtension, extensionParameters)
	}
	addSized(m.Sealed, payloadSAKKE, parameterSet, schemeUID)
	if m.Parameters != nil && !m.ParametersFirst {
		addSized(m.Parameters, payloadExtension, extensionParameters)
	}
	b[next] = payloadSign
	return binary.BigEndian.AppendUint16(b, signHeader)
}
