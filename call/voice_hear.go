package call

import (
	"slices"

	"talkaround/call/internal/media"
	"talkaround/wire/amr"
	"talkaround/wire/rtp"
)

// burst is the talk burst being heard in one call.
type burst struct {
	Voice
	session *media.Session
	ssrc    uint32
	// kept is nil unless the burst is to be echoed.
	kept *amr.Burst
}

// hearVoice passes on a packet that the floor let in.
func (h *Handset) hearVoice(s *media.Session, p *rtp.Packet) error {
	h.endBursts()
	i := slices.IndexFunc(h.bursts, func(b *burst) bool { return b.session == s })
	if i < 0 {
		h.burstsHeard++
		b := &burst{Voice: Voice{Burst: h.burstsHeard, Group: s.Group, Peer: s.Peer}, session: s, ssrc: p.SSRC}
		b.kept = h.echoBegins(s)
		i, h.bursts, s.Reception = len(h.bursts), append(h.bursts, b), rtp.Stats{}
	}
	b := h.bursts[i]
	s.Reception.Add(p, h.env.Mono)
	frames, err := s.Unpack(p)
	if err != nil || h.hearEcho(p, frames) {
		return err
	}
	b.Talker, b.Precedence = s.Control.Talker(), 2*s.CallType().Rank()
	if s == h.target.Session() {
		b.Precedence++
	}
	v := b.Voice
	v.Timestamp, v.Frames = p.Timestamp, frames
	h.out.Voice = append(h.out.Voice, v)
	if b.kept != nil {
		b.kept.Add(p.Timestamp, frames)
	}
	return nil
}

// endBursts closes the bursts whose talker no longer has the floor.
func (h *Handset) endBursts() {
	h.bursts = slices.DeleteFunc(h.bursts, func(b *burst) bool {
		if b.session.Control.Hears(b.ssrc) {
			return false
		}
		b.End = true
		h.out.Voice = append(h.out.Voice, b.Voice)
		if b.kept != nil {
			h.echoEnds(b)
		}
		return true
	})
}
