package media

import (
	"net/netip"

	"talkaround/wire"
)

// Cipher protects the voice and floor control that go to an address. It leaves
// the headers readable, as SRTP and SRTCP do, and its input unchanged.
type Cipher interface {
	Seal(protocol wire.Protocol, to netip.AddrPort, clear []byte) ([]byte, error)
	Open(protocol wire.Protocol, to netip.AddrPort, sealed []byte) ([]byte, error)
}

// Protect gives the bytes that go on the wire. All media that a handset sends
// passes here; with no cipher it stays as it is.
func Protect(c Cipher, protocol wire.Protocol, to netip.AddrPort, clear []byte) ([]byte, error) {
	if c == nil {
		return clear, nil
	}
	return c.Seal(protocol, to, clear)
}

// Unprotect undoes Protect. All media that is read passes here.
func Unprotect(c Cipher, protocol wire.Protocol, to netip.AddrPort, data []byte) ([]byte, error) {
	if c == nil {
		return data, nil
	}
	return c.Open(protocol, to, data)
}
