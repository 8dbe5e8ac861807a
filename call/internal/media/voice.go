package media

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire/rtp"
)

// maxBehind is how much voice is caught up after a delay; more is skipped.
const maxBehind = 3 * rtp.FrameDuration

// sender paces our RTP stream.
type sender struct {
	tick *core.Timer
	// due is when the next frame is to go, on a grid of 20 ms from the start of
	// the burst. It is also the RTP clock, so timestamps span the pauses.
	due      time.Duration
	sequence uint16
	origin   uint32
	first    bool
}

func newSender(env *core.Env, send func()) sender {
	return sender{tick: env.Alarm(send), sequence: uint16(env.Rand.Uint32()), origin: env.Rand.Uint32()}
}

// StartVoice begins a talk burst. Voice is the only acknowledgement of a
// grant, so the first frame goes at once.
func (m *Session) StartVoice() {
	m.voice.due, m.voice.first = m.Mono, true
	m.sendVoice()
}

// StopVoice ends a talk burst.
func (m *Session) StopVoice() { m.voice.tick.Stop() }

func (m *Session) sendVoice() {
	v := &m.voice
	if m.Mono-v.due > maxBehind {
		v.due = m.Mono
	}
	const tick = rtp.FrameDuration / rtp.FrameTicks
	p := rtp.Packet{
		Marker: v.first, PayloadType: m.format.PayloadType, SSRC: m.SSRC,
		Sequence: v.sequence, Timestamp: v.origin + uint32(v.due/tick),
		Payload: rtp.AppendSilence(nil, m.format.OctetAlign, m.format.ModeSet),
	}
	if data, err := p.Append(nil); err == nil {
		m.Out.SendRTP(m.route(m.Local.Voice, m.remote.Voice, ""), data)
	}
	v.first = false
	v.sequence++
	v.due += rtp.FrameDuration
	v.tick.StartFor(max(v.due-m.Mono, 0))
}
