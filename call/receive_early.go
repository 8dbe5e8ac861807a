package call

import (
	"slices"

	"talkaround/call/internal/media"
	"talkaround/call/internal/offnet/private"
	"talkaround/call/internal/traffic"
)

// awaitsKey puts off a packet that came before its call's key was open, and
// reports whether it did. The capture has it already, but the checker could not
// read it and gets it again.
func (h *Handset) awaitsKey(p *Packet, s *media.Session) bool {
	call, ok := s.Call.(*private.Machine)
	if !ok || !call.Key.Pending() {
		return false
	}
	kept := *p
	kept.Data = slices.Clone(p.Data)
	at, number := h.now(), 0
	if !h.env.Quiet {
		h.later(func() { number = h.watch.packets })
	}
	call.Key.Await(func() {
		var r traffic.Reading
		to := h.portOf(&kept)
		h.reader.Read(&r, kept.toReadWith(to.key), to.protocol)
		if !h.env.Quiet {
			f := frameOf(kept, r.Clone())
			h.frame = f
			h.later(func() { h.judge(at, number, f) })
		}
		h.deliver(&kept, &r, to)
		h.frame = nil
	})
	return true
}
