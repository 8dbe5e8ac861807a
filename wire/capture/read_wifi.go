package capture

import (
	"encoding/binary"
	"hash/crc32"
)

// subframe is a packet of an A-MSDU that is still to be read.
type subframe struct {
	data  []byte
	depth int
	cut   bool
}

// heardFrames holds the checksums of recent 802.11 frames, each in the place
// that its own value names.
type heardFrames [1 << 14]uint32

func (r *Reader) readRadiotap(b []byte) *reason {
	const hasTime, hasFlags, hasMore = 1, 2, 0x80
	const withFCS, padded, badFCS = 0x10, 0x20, 0x40
	if len(b) < 8 || le16(b[2:]) < 8 || le16(b[2:]) > len(b) {
		return badHeader
	}
	header, frame := b[:le16(b[2:])], b[le16(b[2:]):]
	at := 8
	for at <= len(header) && header[at-1]&hasMore != 0 {
		at += 4
	}
	if header[4]&hasTime != 0 {
		at = (at+7)&^7 + 8
	}
	var flags byte
	if header[4]&hasFlags != 0 && at < len(header) {
		flags = header[at]
	}
	if flags&withFCS != 0 && !r.record.snapped {
		frame = frame[:max(0, len(frame)-4)]
	}
	switch {
	case len(frame) == 0 && !r.cut:
		return noWiFiData
	case flags&badFCS != 0 && len(frame) > 0 && isWiFiData(frame[0]):
		return corruptWiFi
	}
	return r.readWiFi(frame, flags&padded != 0)
}

// stripPrism passes the header of Prism, or that of AVS, which some drivers
// write under the same link type.
func stripPrism(b []byte) []byte {
	if len(b) < 8 {
		return nil
	}
	if b[4] == 0 {
		return after(b, int(binary.BigEndian.Uint32(b[4:])))
	}
	return after(b, int(binary.LittleEndian.Uint32(b[4:])))
}

// isWiFiData is true of the frame control of a data frame that has a body.
func isWiFiData(control byte) bool { return control&0x4f == 0x08 }

func (r *Reader) readWiFi(b []byte, padded bool) *reason {
	const bothDS, moreFragments, retry, protected, order = 0x03, 0x04, 0x08, 0x40, 0x80
	switch {
	case len(b) > 0 && !isWiFiData(b[0]):
		return noWiFiData
	case len(b) < 24:
		return badHeader
	}
	flags, size, aggregate := b[1], 24, false
	if flags&bothDS == bothDS {
		size += 6
	}
	if hasQoS := b[0]&0x80 != 0; hasQoS {
		aggregate = len(b) > size && b[size]&0x80 != 0
		if size += 2; flags&order != 0 {
			size += 4
		}
	}
	if padded {
		size = (size + 3) &^ 3
	}
	body, first := after(b, size), 0
	if aggregate {
		first = 14
	}
	// Some drivers decrypt a frame, and leave the flag and the cipher's header.
	if flags&protected != 0 && findSNAP(after(body, first)) == nil {
		if body = after(body, 8); findSNAP(after(body, first)) == nil {
			return encryptedWiFi
		}
	}
	switch {
	case flags&moreFragments != 0 || b[22]&0x0f != 0:
		return fragmentedWiFi
	case r.heardBefore(b, body) && flags&retry != 0:
		return repeatedWiFi
	case aggregate:
		return r.splitAggregate(body)
	}
	return r.readLLC(body)
}

// heardBefore knows a frame by its addresses, its sequence number and its body
// but for the last octets, which may be the check sequence.
func (r *Reader) heardBefore(frame, body []byte) bool {
	if r.heard == nil {
		r.heard = new(heardFrames)
	}
	sum := crc32.Update(crc32.ChecksumIEEE(frame[4:24]), crc32.IEEETable, body[:max(0, len(body)-4)])
	place := &r.heard[sum%uint32(len(r.heard))]
	before := *place == sum
	*place = sum
	return before
}

// findSNAP passes padding that nothing announced, or a mesh control field.
func findSNAP(b []byte) []byte {
	if len(b) == 0 {
		return nil
	}
	for _, at := range [...]int{0, 2, 6 + 6*int(b[0]&3)} {
		if llc := after(b, at); isSNAP(llc) {
			return llc
		}
	}
	return nil
}

func (r *Reader) readLLC(b []byte) *reason {
	llc := findSNAP(b)
	const longest = 18 + 8 // a mesh control field, and LLC
	if llc == nil && (len(b) >= longest || !r.cut) {
		return notIP
	}
	kind, payload, why := stripTags(llc, 6, 8)
	if why != nil {
		return why
	}
	return r.readEtherType(kind, payload)
}

// splitAggregate leaves the packets of an A-MSDU for Next.
func (r *Reader) splitAggregate(b []byte) *reason {
	const header = 14
	if len(b) < header {
		return badHeader
	}
	for len(b) >= header {
		end := header + be16(b[12:])
		r.subframes = append(r.subframes, subframe{b[header:min(end, len(b))], r.depth, r.cut && end > len(b)})
		if b = after(b, (end+3)&^3); len(b) < header && r.record.snapped && !r.subframes[len(r.subframes)-1].cut {
			return snappedEarly // more may have followed
		}
	}
	return held
}
