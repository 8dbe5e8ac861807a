package media

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire/amr"
	"talkaround/wire/rtp"
)

const (
	// maxBehind is how much voice is caught up after a delay; more is skipped.
	maxBehind = 3 * rtp.FrameDuration
	// microphoneGrace is how late a microphone may be before silence stands in
	// for it, and maxAhead how early before its frames are dropped.
	microphoneGrace = 5 * rtp.FrameDuration
	maxAhead        = 10 * rtp.FrameDuration
)

// sender paces our RTP stream.
type sender struct {
	tick *core.Timer
	// due is when the next frame is to go, on a grid of 20 ms from the start of
	// the burst. It is also the RTP clock, so timestamps span the pauses.
	due          time.Duration
	sequence     uint16
	origin, ssrc uint32
	// first is true until a burst's first packet is out, and speaking while the
	// last frame sent was speech.
	first, speaking bool
	// bundle holds the frames of a packet that is not yet full.
	bundle []amr.Frame
	clip   *Clip
	// request is the mode that the other side has asked for, if requested.
	request   uint8
	requested bool
}

func newSender(env *core.Env, send func()) sender {
	return sender{ssrc: env.SSRC, tick: env.Alarm(send), sequence: uint16(env.Rand.Uint32()), origin: env.Rand.Uint32()}
}

// Mode is the AMR-WB mode to send in.
func (m *Session) Mode() uint8 {
	if m.voice.requested {
		return amr.Choose(m.format.ModeSet, m.voice.request)
	}
	return amr.Choose(m.format.ModeSet, m.Profile.Voice.Mode)
}

// takeRequest follows the codec mode request that opens a payload (RFC 4867 4.3.1).
// It stands until the next. In multicast it is ignored, since it would bind all members.
func (m *Session) takeRequest(payload []byte) {
	const none = 15
	request := payload[0] >> 4
	if m.remote.Voice.Addr().IsMulticast() || request != none && amr.Choose(m.format.ModeSet, request) != request {
		return
	}
	was := m.Mode()
	if m.voice.request, m.voice.requested = request, request != none; m.Mode() != was {
		m.Note(core.Because("RFC 4867 4.3.1", "the other side's codec mode request changes our AMR-WB mode from %d to %d", was, m.Mode()))
	}
}

// StartVoice begins a talk burst. Voice is the only acknowledgement of a
// grant, so the first frame goes at once.
func (m *Session) StartVoice() {
	v := &m.voice
	v.due, v.first, v.speaking = max(v.due, m.Mono), true, false
	m.sendVoice()
}

// StopVoice ends a talk burst. What a clip had not yet sent goes back to it.
func (m *Session) StopVoice() {
	v := &m.voice
	v.tick.Stop()
	if v.clip != nil {
		v.clip.Sent = max(v.clip.Sent-len(v.bundle), 0)
	}
	v.bundle = v.bundle[:0]
}

// WantsMicrophone reports whether we talk with nothing else to send.
func (m *Session) WantsMicrophone() bool { return m.voice.tick.Running() && m.voice.clip == nil }

// Speak sends a microphone's frame at once: waiting for the tick would add delay.
func (m *Session) Speak(f amr.Frame) {
	if v := &m.voice; m.WantsMicrophone() && v.due < m.Mono+maxAhead && m.allows(f) {
		m.put(f)
		v.tick.StartFor(max(v.due-m.Mono, 0) + microphoneGrace)
	}
}

// sendVoice sends the clip's next frame, or else silence: a talker must keep
// the listeners' T203 from running out.
func (m *Session) sendVoice() {
	v := &m.voice
	if m.Mono-v.due > maxBehind {
		m.flush()
		v.due = m.Mono
	}
	f := amr.Silence(m.Mode())
	if v.clip != nil {
		if f = m.nextOfClip(); f == nil {
			m.flush()
			return
		}
	}
	m.put(f)
	v.tick.StartFor(max(v.due-m.Mono, 0))
}

func (m *Session) put(f amr.Frame) {
	v := &m.voice
	v.bundle = append(v.bundle, f)
	v.due += rtp.FrameDuration
	if v.first || len(v.bundle) >= int(m.format.Frames) {
		m.flush()
	}
}

// flush sends the bundle. The marker opens each talk spurt (RFC 4867 4.1).
func (m *Session) flush() {
	v := &m.voice
	if len(v.bundle) == 0 {
		return
	}
	const tick = rtp.FrameDuration / rtp.FrameTicks
	began := v.due - time.Duration(len(v.bundle))*rtp.FrameDuration
	p := rtp.Packet{
		Marker: v.first || !v.speaking && v.bundle[0].Speech(), PayloadType: m.format.PayloadType, SSRC: v.ssrc,
		Sequence: v.sequence, Timestamp: v.origin + uint32(began/tick),
		Payload: amr.Pack(nil, v.bundle, m.format.OctetAlign),
	}
	if data, err := p.Append(nil); err == nil {
		m.Out.SendRTP(m.route(m.Local.Voice, m.remote.Voice, ""), data)
	}
	// A lost frame is within a talk spurt, not a pause in it.
	if last := v.bundle[len(v.bundle)-1]; last.Type() != amr.Lost {
		v.speaking = last.Speech()
	}
	v.first, v.bundle = false, v.bundle[:0]
	v.sequence++
}
