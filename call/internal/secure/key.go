// Package secure protects voice and floor control as TS 33.180 says: SRTP and
// SRTCP with AES-GCM, under keys derived for each sender.
package secure

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/pion/srtp/v3"

	"talkaround/call/internal/mikey"
)

// Role is our side of a private call.
type Role uint8

// The roles. An Onlooker opens both directions, and sends nothing.
const (
	Onlooker Role = iota
	Caller
	Callee
)

// The crypto session identifiers.
const (
	csCaller = 0
	csCallee = 1
	csGroup  = 4
	csClient = 6
)

// source is what sets one sender's master key apart from another's.
type source struct {
	cs  uint8
	csb uint32
}

// Key is a GMK, PCK or CSK with all that was sent and heard under it. Whoever
// uses one key must share one Key, which is what keeps nonces apart and knows a
// replay. It is not safe for concurrent use.
type Key struct {
	id           uint32
	secret, rand []byte
	// senders are those of a key that is not a group's.
	senders []source
	sending
	hearing
}

// Group makes a GMK. user is who sends under it, or "" for an onlooker.
func Group(secret []byte, id uint32, rand []byte, user string) *Key {
	k := &Key{id: id, secret: secret, rand: rand}
	if user != "" {
		k.own = &source{csGroup, mikey.GUKID(secret, id, user)}
	}
	return k
}

// Private makes a PCK.
func Private(secret []byte, id uint32, rand []byte, role Role) *Key {
	k := &Key{id: id, secret: secret, rand: rand, senders: []source{{csCaller, id}, {csCallee, id}}}
	if role != Onlooker {
		k.own = &k.senders[role-Caller]
	}
	return k
}

// Client makes a CSK, for floor control with a server.
func Client(secret []byte, id uint32, rand []byte) *Key {
	k := &Key{id: id, secret: secret, rand: rand, senders: []source{{csClient, id}}}
	k.own = &k.senders[0]
	return k
}

// ID is the key's identifier, which is no secret.
func (k *Key) ID() uint32 { return k.id }

// Format keeps the secret out of whatever prints a Key.
func (k *Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "key "+hexID(k.id)) }

func hexID(id uint32) string { return fmt.Sprintf("%08x", id) }

// OfGroup reports whether the key is a GMK.
func (k *Key) OfGroup() bool { return k.senders == nil }

func (k *Key) mac(parts ...[]byte) []byte {
	h := hmac.New(sha256.New, k.secret)
	for _, p := range parts {
		h.Write(p)
	}
	return h.Sum(nil)
}

// master derives a sender's master key and salt (RFC 3830 4.1.3, with the PRF of RFC 6043).
func (k *Key) master(s source) (key, salt []byte) {
	derive := func(constant uint32) []byte {
		label := append(be.AppendUint32(append(be.AppendUint32(nil, constant), s.cs), s.csb), k.rand...)
		return k.mac(k.mac(label), label)
	}
	return derive(0x2ad01c64)[:16], derive(0x39a2c14b)[:12]
}

// context gets no MKI, since peers differ in that. Replays are ours to tell too:
// only a packet that is authentic may be called one.
func (k *Key) context(s source) (*srtp.Context, error) {
	key, salt := k.master(s)
	return srtp.CreateContext(key, salt, srtp.ProtectionProfileAeadAes128Gcm, srtp.RolloverCounterCarryingTransform(srtp.RCCMode3, 1))
}

var be = binary.BigEndian
