package record

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/internal/media"
	"talkaround/call/internal/traffic"
	"talkaround/wire"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

// maxKnown bounds the names that an Extractor remembers.
const maxKnown = 4096

var refusals = map[call.Fault]string{
	call.FaultUnprotected: "they are in clear and the call has a key",
	call.FaultNoKey:       "the call is encrypted",
	call.FaultOtherKey:    "they are under another key",
	call.FaultFailedTag:   "they failed their authentication tag",
	call.FaultReplay:      "they are replays",
}

// Extractor records the talk bursts among the frames of a capture. Unlike Dir
// it waits for the disk, and unlike a handset it keeps speech that had no floor.
type Extractor struct {
	folder   *folder
	reader   traffic.Reader         // for frames that come without a reading
	names    memory[uint32, string] // by SSRC
	talks    []*talk                // the latest last
	bursts   uint64
	oddities map[string]int // packets, by what was odd about them
}

// NewExtractor is like Open, but calls onEvent from Add and Close.
func NewExtractor(dir string, onEvent func(path string, err error)) (*Extractor, error) {
	f, err := openFolder(dir, onEvent)
	if err != nil {
		return nil, err
	}
	return &Extractor{folder: f, reader: traffic.Following(wire.Port), oddities: make(map[string]int)}, nil
}

// Add takes the capture's next frame. Its time is zero where the input gives none.
func (e *Extractor) Add(at time.Time, f *call.Frame) {
	e.finish(func(t *talk) bool { return t.over(at) })
	r := e.reader.Adopt(f.Reading, &traffic.Packet{From: f.From, To: f.To, Data: f.Data}, f.Protocol)
	if r.Protection.Refused() {
		if r.Protocol == call.RTP {
			e.oddities["not extracted, because "+refusals[r.Protection.Fault]]++
		}
		return
	}
	for i := range r.Floor { // those before a fault still count
		e.follow(at, channel{traffic.Plain(f.To), r.Call}, &r.Floor[i])
	}
	if f.Protocol == call.RTP || r.Aside() && r.HasSequence() { // the notes count those too
		e.hear(at, traffic.Plain(f.To), r)
	}
}

// Close finishes the open bursts. It returns the first loss, if there was one.
func (e *Extractor) Close() error {
	e.finish(func(*talk) bool { return true })
	return e.folder.firstLoss
}

// Notes counts the RTP packets that were left out or were not as their SDP said.
func (e *Extractor) Notes() (notes []string) {
	for _, what := range slices.Sorted(maps.Keys(e.oddities)) {
		notes = append(notes, fmt.Sprintf("RTP packets %s: %d", what, e.oddities[what]))
	}
	return notes
}

// follow notes who a floor message names, and who gains or gives up the floor by it.
func (e *Extractor) follow(at time.Time, to channel, m *floor.Message) {
	named, gains, yields := m.SSRC, false, false
	switch m.Type {
	case floor.Request, floor.QueuePositionRequest:
	case floor.Release:
		yields = true
	case floor.Idle: // a server tells each listener, and names nobody
		for _, t := range e.talks {
			if t.call != nil && t.call.Floor == to.address {
				t.release(at)
			}
		}
		return
	case floor.Taken:
		named, gains = m.Party, true
	case floor.Granted:
		sender, known := e.names.get(m.SSRC)
		if !m.HasParty && known && sender != m.User {
			e.yield(at, to, m.SSRC) // to someone whose SSRC is not given
			return
		}
		named, gains, yields = m.Party, true, m.Party != m.SSRC
	default:
		return
	}
	if m.User != "" {
		e.names.put(named, m.User[:min(len(m.User), 2*maxTalker)])
	}
	if yields {
		e.yield(at, to, m.SSRC)
	}
	for _, t := range e.talks {
		t.regained = t.regained || gains && t.released && t.ssrc == named
	}
}

func (e *Extractor) yield(at time.Time, to channel, ssrc uint32) {
	for _, t := range e.talks {
		if t.ssrc == ssrc && to.governs(t) {
			t.release(at)
		}
	}
}

func (e *Extractor) hear(at time.Time, to netip.AddrPort, r *traffic.Reading) {
	if r.Err != nil {
		e.oddities["not extracted, because they do not decode"]++
		return
	}
	p := &r.Voice
	frames, oddity := unpack(r.Call, p, r.Clear != nil)
	if oddity != "" {
		e.oddities[oddity]++
	}
	if frames == nil {
		return
	}
	t := place(e.talks, to, p)
	if t == nil {
		if len(e.talks) == maxOpen {
			stalest := slices.MinFunc(e.talks, func(a, b *talk) int { return a.heardAt.Compare(b.heardAt) })
			e.finish(func(t *talk) bool { return t == stalest })
		}
		e.bursts++
		t = &talk{number: e.bursts, to: to, call: r.Call, ssrc: p.SSRC, first: p.Timestamp, newest: p.Timestamp}
		e.talks = append(e.talks, t)
	}
	t.extend(at, p)
	e.folder.hear(at, call.Voice{Burst: t.number, Talker: e.talker(t), Timestamp: p.Timestamp, Frames: frames})
}

// unpack returns a packet's frames if it has any, and what is odd about it.
func unpack(c *traffic.Call, p *rtp.Packet, opened bool) (frames []amr.Frame, oddity string) {
	if c != nil {
		switch err := media.Usable(&c.Format, media.Terms{Keyed: opened}); {
		case errors.Is(err, media.ErrSecurity):
			return nil, "not extracted, because the call is encrypted"
		case err != nil:
			return nil, "not extracted, because the call's SDP is unusable (" + err.Error() + ")"
		case p.PayloadType != c.Format.PayloadType:
			return nil, "not extracted, because the call's SDP does not give their payload type to AMR-WB"
		}
		if frames, err := amr.Unpack(p.Payload, c.Format.OctetAlign); err == nil {
			return frames, ""
		}
		oddity = "extracted, though not in the layout that the call's SDP gives"
	}
	frames, _, ok := amr.Guess(p.Payload)
	if !ok {
		return nil, "not extracted, because they fit neither layout of AMR-WB"
	}
	return frames, oddity
}

func (e *Extractor) talker(t *talk) string {
	if name, known := e.names.get(t.ssrc); known {
		return name
	}
	return fmt.Sprintf("ssrc-%08x", t.ssrc)
}

func (e *Extractor) finish(over func(*talk) bool) {
	e.talks = slices.DeleteFunc(e.talks, func(t *talk) bool {
		if !over(t) {
			return false
		}
		e.folder.hear(t.heardAt, call.Voice{Burst: t.number, Talker: e.talker(t), End: true})
		return true
	})
}

// memory is a map that keeps at least the maxKnown keys last used, and at most twice that.
type memory[K comparable, V any] struct{ recent, older map[K]V }

func (m *memory[K, V]) put(key K, value V) {
	if m.recent == nil || len(m.recent) == maxKnown {
		m.recent, m.older = make(map[K]V), m.recent
	}
	m.recent[key] = value
}

func (m *memory[K, V]) get(key K) (V, bool) {
	value, ok := m.recent[key]
	if !ok {
		if value, ok = m.older[key]; ok {
			m.put(key, value)
		}
	}
	return value, ok
}
