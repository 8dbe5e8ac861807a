package floor

import (
	"cmp"
	"slices"
	"time"
)

// Decode reads every message in a datagram (8.1.1); they share no memory with
// b. On failure it returns the good ones before it and a *wire.DecodeError.
// Fields may come in any order, and none is required: the caller judges
// whether a message says enough to be acted on. A malformed optional field,
// and whatever lies around a message, costs only a line in its Notes (8.1.4).
func Decode(b []byte) ([]Message, error) {
	var messages []Message
	p := packet{items: make([]item, 0, 8)}
	for datagram, at := string(b), 0; at == 0 || at < len(datagram); at = p.next {
		if err := p.scan(datagram, at); err != nil {
			return messages, err
		}
		messages = append(messages, p.message())
	}
	return messages, nil
}

func (p *packet) message() Message {
	m := Message{Type: p.kind, Ack: p.ack, SSRC: p.ssrc}
	for _, n := range p.notes {
		m.Notes = append(m.Notes, n.text)
	}
	if slices.Contains(m.Type.layout().fields, fieldIndicator) {
		m.Indicator = Normal
	}
	if m.Type == QueuePositionInfo {
		m.Queue = []Entry{{Position: Undisclosed}}
	}
	for i, it := range p.items {
		if m.Type == Granted && p.opensEntry(i) {
			m.HasQueue, m.Queue = true, append(m.Queue, Entry{})
		}
		if len(m.Queue) > 0 && p.inEntry(i) {
			m.Queue[len(m.Queue)-1].store(it)
		} else {
			m.store(it)
		}
	}
	switch {
	case m.Type == QueuePositionInfo:
		m.Queue[0].User = cmp.Or(m.Queue[0].User, m.User)
	case (m.Type == Granted || m.Type == Taken) && !m.HasParty:
		m.Party = m.SSRC
	}
	return m
}

func (p *packet) is(i int, id fieldID) bool {
	return 0 <= i && i < len(p.items) && p.items[i].id == id
}

// opensEntry tells a queued user's SSRC from the grantee's, which has the same
// identifier: only the former is directly followed by a Queued User ID.
func (p *packet) opensEntry(i int) bool {
	return p.is(i, fieldSSRC) && p.is(i+1, fieldQueuedUser) ||
		p.is(i, fieldQueuedUser) && !p.is(i-1, fieldSSRC)
}

func (p *packet) inEntry(i int) bool {
	if p.is(i, fieldSSRC) {
		return p.kind == QueuePositionInfo || p.opensEntry(i)
	}
	return p.is(i, fieldQueuedUser) || p.is(i, fieldQueueInfo)
}

func (e *Entry) store(it item) {
	switch it.id {
	case fieldSSRC:
		e.SSRC = it.number
	case fieldQueuedUser:
		e.User = it.rest
	case fieldQueueInfo:
		e.Position, e.Priority = uint8(it.number>>8), uint8(it.number)
	}
}

func (m *Message) store(it item) {
	switch it.id {
	case fieldPriority:
		m.Priority = uint8(it.number)
	case fieldDuration:
		m.Duration = time.Duration(it.number) * time.Second
	case fieldCause:
		m.Cause, m.Phrase = Cause(it.number), it.rest
	case fieldGrantedParty:
		m.User = cmp.Or(m.User, it.rest)
	case fieldUser:
		m.User = cmp.Or(it.rest, m.User)
	case fieldAlias:
		m.Alias = it.rest
	case fieldLocation:
		m.HasLocation = true
	case fieldSequence:
		m.Sequence = uint16(it.number)
	case fieldAcked:
		m.Acked = Type(it.number & typeMask)
	case fieldQueueSize:
		m.HasQueue = true
	case fieldIndicator:
		m.Indicator = Indicator(it.number)
	case fieldSSRC:
		m.Party, m.HasParty = it.number, true
	}
}
