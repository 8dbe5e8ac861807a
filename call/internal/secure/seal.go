package secure

import (
	"errors"
	"fmt"
	"io"

	"github.com/pion/srtp/v3"
)

// sending is what we have sent under a key.
type sending struct {
	// own is nil for an onlooker.
	own    *source
	sealer *srtp.Context
	// next is the lowest voice index not yet used, for each SSRC that we sent with.
	next map[uint32]uint64
}

// NewSSRC draws the SSRC for a call. A GMK outlives calls and programs, so
// nothing but chance keeps their nonces apart.
func (k *Key) NewSSRC(random io.Reader) (uint32, error) {
	var b [4]byte
	for range 8 {
		if _, err := io.ReadFull(random, b[:]); err != nil {
			return 0, fmt.Errorf("no random numbers: %w", err)
		}
		if _, used := k.next[be.Uint32(b[:])]; !used {
			return be.Uint32(b[:]), nil
		}
	}
	return 0, errors.New("the random numbers repeat")
}

// Seal protects an RTP or RTCP packet of ours, and leaves clear as it is.
func (k *Key) Seal(clear []byte, control bool) (sealed []byte, err error) {
	switch {
	case k.own == nil:
		return nil, errors.New("the key is only for listening")
	case len(clear) < rtpHeaderSize:
		return nil, errors.New("it is too short to protect")
	case k.sealer == nil:
		if k.sealer, err = k.context(*k.own); err != nil {
			return nil, err
		}
		k.next = map[uint32]uint64{}
	}
	room, ssrc := make([]byte, 0, len(clear)+tagSize+indexSize+longMKI), ssrcOf(clear, control)
	index := k.next[ssrc]
	if control {
		k.next[ssrc] = index
		if sealed, err = k.sealer.EncryptRTCP(room, clear, nil); err != nil {
			return nil, err
		}
		return k.appendMKI(sealed), nil
	}
	// The index only ever rises, whatever the sequence number does.
	index += uint64(be.Uint16(clear[2:]) - uint16(index))
	if index>>48 != 0 {
		return nil, errors.New("the key is used up")
	}
	k.next[ssrc] = index + 1
	roc := uint32(index >> 16)
	k.sealer.SetROC(ssrc, roc)
	if sealed, err = k.sealer.EncryptRTP(room, clear, nil); err != nil {
		return nil, err
	}
	if sealed = k.appendMKI(sealed[:len(sealed)-rocSize]); k.OfGroup() {
		sealed = be.AppendUint32(sealed, roc)
	}
	return sealed, nil
}

func (k *Key) appendMKI(b []byte) []byte {
	if b = be.AppendUint32(b, k.id); k.OfGroup() {
		b = be.AppendUint32(b, k.own.csb)
	}
	return b
}

// Sealed describes a packet that Seal made.
func (k *Key) Sealed(sealed []byte, control bool) *Protection {
	return k.describe(k.usual(control), sealed, control)
}

// usual is the standard's trailer.
func (k *Key) usual(control bool) trailer {
	if k.OfGroup() {
		return trailer{longMKI, !control}
	}
	return trailer{mki: shortMKI}
}
