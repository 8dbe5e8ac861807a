package media

import (
	"fmt"

	"talkaround/wire/amr"
	"talkaround/wire/rtp"
)

// Clip is speech that is sent in place of the microphone.
type Clip struct {
	// Frames is nil for the test signal, whose mode is not known until the call is.
	Frames []amr.Frame
	Sent   int
	// Done is set 20 ms after the last frame, or with Err before one that is forbidden.
	Done bool
	Err  error
}

// Play makes a clip the source of our voice, or with nil the microphone again.
func (m *Session) Play(c *Clip) {
	m.flush()
	m.voice.clip = c
	if m.voice.tick.Running() {
		m.voice.tick.StartFor(max(m.voice.due-m.Mono, 0))
	}
}

// Fits tells why the call's mode-set, which binds the sender, forbids a clip.
func (m *Session) Fits(frames []amr.Frame) error {
	for i, f := range frames {
		if m.Open() && !m.allows(f) {
			return fmt.Errorf("frame %d is of AMR-WB mode %d, which the call's mode-set forbids; encode it in mode %d, or play a WAV file",
				i+1, f.Type(), m.Mode())
		}
	}
	return nil
}

func (m *Session) allows(f amr.Frame) bool { return Allows(m.format.ModeSet, f) }

// Allows reports whether a frame may be sent under a mode-set.
func Allows(modeSet uint16, f amr.Frame) bool {
	return !f.Speech() || modeSet == 0 || modeSet>>f.Type()&1 != 0
}

func (m *Session) nextOfClip() amr.Frame {
	c := m.voice.clip
	if c.Frames == nil {
		c.Frames = amr.TestSignal(m.Mode())
	}
	// A new offer or answer may narrow the mode-set in the middle of a clip.
	if c.Sent == 0 || c.Sent < len(c.Frames) && !m.allows(c.Frames[c.Sent]) {
		c.Err = m.Fits(c.Frames)
	}
	if c.Done = c.Err != nil || c.Sent == len(c.Frames); c.Done {
		return nil
	}
	c.Sent++
	return c.Frames[c.Sent-1]
}

// Unpack gives the frames of a voice packet in the call's format, and follows its mode request.
func (m *Session) Unpack(p *rtp.Packet) ([]amr.Frame, error) {
	frames, err := m.unpack(p)
	if err == nil {
		m.takeRequest(p.Payload)
	}
	return frames, err
}

func (m *Session) unpack(p *rtp.Packet) ([]amr.Frame, error) {
	// A server cannot put encrypted voice into our format.
	if m.Key != nil && m.Relayed() {
		if frames, err := amr.Unpack(p.Payload, m.format.OctetAlign); err == nil {
			return frames, nil
		}
		return amr.Unpack(p.Payload, !m.format.OctetAlign)
	}
	// A peer that answered with another number may still send with the one we offered.
	if p.PayloadType != m.format.PayloadType && p.PayloadType != payloadType {
		return nil, fmt.Errorf("its payload type is %d, and the call's AMR-WB has %d", p.PayloadType, m.format.PayloadType)
	}
	return amr.Unpack(p.Payload, m.format.OctetAlign)
}
