package floor

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"
)

// Append adds the encoded message to b. A value that the wire cannot carry is
// an error, and b is then returned at its old length.
func (m *Message) Append(b []byte) ([]byte, error) {
	fields := m.Type.layout().fields
	if m.OnNetwork {
		fields = onNetworkFields[m.Type]
	}
	switch {
	case fields == nil && m.OnNetwork:
		return b, fmt.Errorf("%s is not sent on-network", m.Type)
	case fields == nil:
		return b, fmt.Errorf("%s is not sent off-network", m.Type)
	case m.Type == QueuePositionInfo && len(m.Queue) != 1:
		return b, fmt.Errorf("%s: needs exactly one queue entry, has %d", m.Type, len(m.Queue))
	case len(m.Queue) >= NotQueued:
		return b, fmt.Errorf("%s: a queue of %d is over the limit of %d", m.Type, len(m.Queue), NotQueued-1)
	}
	first := version<<6 | byte(m.Type)
	if m.Ack {
		first |= ackBit
	}
	w := writer{b: append(b, first, packetAPP, 0, 0)}
	w.b = append(binary.BigEndian.AppendUint32(w.b, m.SSRC), appName...)
	for _, id := range fields {
		if !m.omits(id) {
			w.field(m, id)
		}
	}
	if w.err != nil {
		return b, fmt.Errorf("%s: %w", m.Type, w.err)
	}
	binary.BigEndian.PutUint16(w.b[len(b)+2:], uint16((len(w.b)-len(b))/4-1))
	return w.b, nil
}

// omits reports whether an optional on-network field has nothing to say.
func (m *Message) omits(id fieldID) bool {
	switch id {
	case fieldUser, fieldGrantedParty:
		return m.OnNetwork && m.User == ""
	case fieldSSRC:
		return m.OnNetwork && !m.HasParty
	case fieldLocation:
		return !m.HasLocation
	}
	return id == fieldAlias && m.Alias == ""
}

// source follows from what is acknowledged: only a participant sends Floor Release.
func (m *Message) source() uint32 {
	if m.Acked == Release {
		return sourceControlling
	}
	return sourceParticipant
}

// writer appends fields and remembers the first that it could not.
type writer struct {
	b   []byte
	err error
}

func (w *writer) field(m *Message, id fieldID) {
	switch id {
	case fieldPriority:
		w.put(id, uint32(m.Priority), "\x00")
	case fieldDuration:
		if m.Duration < 0 || m.Duration > math.MaxUint16*time.Second || m.Duration%time.Second != 0 {
			w.fail(id, fmt.Errorf("%v is not a whole number of seconds from 0 to 65535", m.Duration))
		}
		w.put(id, uint32(m.Duration/time.Second), "")
	case fieldCause:
		w.put(id, uint32(m.Cause), m.Phrase)
	case fieldUser, fieldGrantedParty:
		w.user(id, m.User)
	case fieldAlias:
		w.put(id, 0, m.Alias)
	case fieldLocation:
		w.put(id, 0, "\x00")
	case fieldPermission:
		w.put(id, 1, "")
	case fieldSequence:
		w.put(id, uint32(m.Sequence), "")
	case fieldSource:
		w.put(id, m.source(), "")
	case fieldAcked:
		w.put(id, uint32(m.Acked), "\x00")
	case fieldIndicator:
		w.put(id, uint32(m.Indicator), "")
	case fieldQueueSize:
		w.queue(m)
	default:
		w.entryField(m.subject(), id)
	}
}

// subject is the user whom the SSRC field outside a queue describes.
func (m *Message) subject() Entry {
	switch {
	case m.Type == QueuePositionInfo:
		return m.Queue[0]
	case m.HasParty || m.Party != 0:
		return Entry{SSRC: m.Party}
	}
	return Entry{SSRC: m.SSRC}
}

func (w *writer) queue(m *Message) {
	if !m.HasQueue && len(m.Queue) == 0 {
		return
	}
	w.put(fieldQueueSize, uint32(len(m.Queue)), "")
	for _, e := range m.Queue {
		for _, id := range entryFields {
			w.entryField(e, id)
		}
	}
}

func (w *writer) entryField(e Entry, id fieldID) {
	switch id {
	case fieldSSRC:
		w.put(id, e.SSRC, "\x00\x00")
	case fieldQueuedUser:
		w.user(id, e.User)
	case fieldQueueInfo:
		w.put(id, uint32(e.Position)<<8|uint32(e.Priority), "")
	}
}

func (w *writer) user(id fieldID, user string) {
	if user == "" {
		w.fail(id, errors.New("is empty"))
	}
	w.put(id, 0, user)
}

// put writes a field whose value is a number of the field's size, then rest.
func (w *writer) put(id fieldID, number uint32, rest string) {
	size := id.coding().size
	length := size + len(rest)
	if length > math.MaxUint8 {
		w.fail(id, fmt.Errorf("has %d octets, the limit is %d", length, math.MaxUint8))
		return
	}
	var octets, zeros [4]byte
	binary.BigEndian.PutUint32(octets[:], number)
	w.b = append(w.b, byte(id), byte(length))
	w.b = append(w.b, octets[4-size:]...)
	w.b = append(w.b, rest...)
	w.b = append(w.b, zeros[:padded(2+length)-2-length]...)
}

func (w *writer) fail(id fieldID, err error) {
	if w.err == nil {
		w.err = fmt.Errorf("%s: %w", id, err)
	}
}
