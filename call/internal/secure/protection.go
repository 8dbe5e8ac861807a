package secure

import (
	"fmt"

	"talkaround/wire"
)

// Fault is why a packet is not acted on, by its name in JSON.
type Fault string

// The faults.
const (
	Unprotected Fault = "no_protection" // it is in clear, where a key is set
	NoKey       Fault = "no_key"        // it is protected, where no key is set
	OtherKey    Fault = "another_key"   // it names another key than the one that is set
	FailedTag   Fault = "failed_tag"    // it names the key, and is not authentic
	Replay      Fault = "replay"        // it is authentic, and came before or is our own
)

// Protection is how a packet of voice or floor control is protected. It holds no secret.
type Protection struct {
	// Fault is "" for a packet that was opened.
	Fault Fault
	// Control tells SRTCP from SRTP.
	Control bool
	// KeyID, MKIOctets and ROC describe the trailer, unless the packet is Unprotected.
	// ROC is true if it ends in its rollover counter.
	KeyID     uint32
	MKIOctets int
	ROC       bool
	// KeyOctets is the size of the key, and Standard true if the trailer is that
	// of TS 33.180. Both are zero without the key.
	KeyOctets int
	Standard  bool
	// News is true of the first packet that was opened of a sender in this variant.
	News bool
	// Own is true of a Replay that we sent ourselves.
	Own   bool
	group bool
}

// Refused reports whether the packet has a Fault. p may be nil.
func (p *Protection) Refused() bool { return p != nil && p.Fault != "" }

// Unread reports whether only the packet's header could be read. p may be nil.
func (p *Protection) Unread() bool { return p.Refused() && p.Fault != Unprotected }

// String gives the fault in words, or else the variant.
func (p *Protection) String() string {
	key := "key " + hexID(p.KeyID)
	switch p.Fault {
	case Unprotected:
		return "no protection: it is in clear, and the call has a key"
	case NoKey:
		return "protected (encrypted) with " + key + ", and we have no key"
	case OtherKey:
		return "protected with another key than the call's: " + key
	case Replay:
		return "a replay: it was sent before, under " + key
	case FailedTag:
		words := "failed its authentication tag: it is forged or damaged, or the sender's " + key + " differs from ours"
		if p.group && p.MKIOctets == shortMKI {
			words += ", or the sender is unknown: its MKI names none"
		}
		return words
	}
	words := fmt.Sprintf("SRTP under %s: MKI of %d octets, no rollover counter (ROC)", key, p.MKIOctets)
	if p.Control {
		words = fmt.Sprintf("SRTCP under %s: MKI of %d octets", key, p.MKIOctets)
	} else if p.ROC {
		words = fmt.Sprintf("SRTP under %s: MKI of %d octets, with rollover counter (ROC)", key, p.MKIOctets)
	}
	if p.KeyOctets != 16 {
		words += fmt.Sprintf(", key of %d octets", p.KeyOctets)
	}
	if p.Standard {
		return words + "; the standard's trailer"
	}
	return words + "; a variant of the standard's trailer"
}

// AppendJSON adds p as an object.
func (p *Protection) AppendJSON(b []byte) []byte {
	b = fmt.Appendf(b, `{"opened":%t`, p.Fault == "")
	if p.Fault != "" {
		b = fmt.Appendf(b, `,"cause":"%s"`, p.Fault)
	}
	if p.Fault != Unprotected {
		b = fmt.Appendf(b, `,"srtcp":%t,"key_id":"%08x","mki_octets":%d,"roc":%t`, p.Control, p.KeyID, p.MKIOctets, p.ROC)
	}
	if p.Fault == "" {
		b = fmt.Appendf(b, `,"key_octets":%d,"standard":%t`, p.KeyOctets, p.Standard)
	}
	return append(b, '}')
}

// AppendFields lays out what can be read of a packet that is Unread.
func (p *Protection) AppendFields(fields []wire.Field, b []byte) []wire.Field {
	number := func(key, name, format string, at, size int, n uint32) {
		fields = append(fields, wire.Field{
			Key: key, Name: name, Value: fmt.Sprintf(format, n), Number: uint64(n), Numeric: true, Offset: at, Length: size,
		})
	}
	octets := func(key, name string, from, to int) {
		s := fmt.Sprintf("%x", b[from:to])
		fields = append(fields, wire.Field{Key: key, Name: name, Value: s, Text: s, Offset: from, Length: to - from})
	}
	mki := trailer{p.MKIOctets, p.ROC}.start(b)
	if p.Control {
		index := mki - indexSize
		number("sender_ssrc", "SSRC", "0x%08X", 4, 4, ssrcOf(b, true))
		octets("encrypted_hex", "Encrypted, with its tag", rtcpHeaderSize, index)
		number("srtcp_index", "SRTCP index", "%d", index, indexSize, be.Uint32(b[index:])&^encryptedBit)
	} else {
		number("payload_type", "Payload type", "%d", 1, 1, uint32(b[1]&0x7f))
		number("sequence", "Sequence number", "%d", 2, 2, uint32(be.Uint16(b[2:])))
		number("timestamp", "Timestamp", "%d", 4, 4, be.Uint32(b[4:]))
		number("ssrc", "SSRC", "0x%08X", 8, 4, ssrcOf(b, false))
		octets("encrypted_hex", "Encrypted, with its tag", rtpHeaderSize, mki)
	}
	octets("mki_hex", "Master key identifier (MKI)", mki, mki+p.MKIOctets)
	if p.ROC {
		number("roc", "Rollover counter (ROC)", "%d", len(b)-rocSize, rocSize, be.Uint32(b[len(b)-rocSize:]))
	}
	return fields
}
