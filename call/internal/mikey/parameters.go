package mikey

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"time"

	"talkaround/call/internal/sakke"
)

// Purpose is the top four bits of a key's ID.
type Purpose uint8

// The purposes of a group master key, a private call key and a client-server key.
const (
	GMK Purpose = iota
	PCK
	CSK
)

// PurposeOf reads it from a key's ID.
func PurposeOf(id uint32) Purpose { return Purpose(id >> 28) }

// ID makes a key's ID from the low 28 bits of random.
func (p Purpose) ID(random uint32) uint32 { return uint32(p)<<28 | random&(1<<28-1) }

// GUKID turns a GMK's ID into the one that is the user's own, and back again.
func GUKID(gmk []byte, id uint32, user string) uint32 {
	return id ^ GMK.ID(binary.BigEndian.Uint32(derive(gmk, 0x50, []byte(user))[sha256.Size-4:]))
}

func derive(key []byte, code byte, parameter []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(sakke.Encode(code, parameter))
	return mac.Sum(nil)
}

// Parameters are what a sender says about a key. A time left open is zero.
type Parameters struct {
	Revoked            bool
	Activation, Expiry time.Time
	Groups             []string
}

// OpenParameters reads the message's key parameters with the key that it carried.
func (m *Message) OpenParameters(key []byte) (_ Parameters, ok bool) {
	const headerSize, nonceAt, nonceSize = 32, 12, 16
	c := cursor{rest: m.Parameters}
	header, _, sealed := c.take(headerSize), c.octet(), c.sized(2)
	if c.short {
		return Parameters{}, false
	}
	// Neither can fail with these sizes.
	block, _ := aes.NewCipher(derive(key, 0x53, binary.BigEndian.AppendUint32(nil, m.CSBID))[sha256.Size-16:])
	gcm, _ := cipher.NewGCMWithNonceSize(block, nonceSize)
	plain, err := gcm.Open(nil, header[nonceAt:nonceAt+nonceSize], sealed, header)
	if err != nil {
		return Parameters{}, false
	}
	c = cursor{rest: plain}
	purpose := Purpose(c.octet())
	p := Parameters{Revoked: c.number(4)&1 == 0, Activation: c.unixTime(), Expiry: c.unixTime()}
	c.sized(2) // a text for people
	if purpose == GMK && len(c.rest) > 0 {
		list := cursor{rest: c.sized(2)}
		for range list.octet() {
			list.octet() // the element's identifier
			if id := list.sized(2); !list.short {
				p.Groups = append(p.Groups, string(id))
			}
		}
	}
	return p, !c.short
}

func (c *cursor) unixTime() time.Time {
	if seconds := c.number(5); seconds != 0 {
		return time.Unix(int64(seconds), 0).UTC()
	}
	return time.Time{}
}
