package call

import (
	"slices"

	"talkaround/call/internal/media"
	"talkaround/call/internal/offnet/private"
	"talkaround/call/internal/traffic"
)

// awaitsKey puts off a packet that came before its call's key was open, and
// reports whether it did. The capture and the checker have had it already.
func (h *Handset) awaitsKey(p *Packet, s *media.Session) bool {
	call, ok := s.Call.(*private.Machine)
	if !ok || !call.Key.Pending() {
		return false
	}
	kept := *p
	kept.Data = slices.Clone(p.Data)
	call.Key.Await(func() {
		var r traffic.Reading
		to := h.portOf(&kept)
		h.reader.Read(&r, kept.toReadWith(to.key), to.protocol)
		if !h.env.Quiet {
			h.frame = frameOf(kept, r.Clone())
		}
		h.deliver(&kept, &r, to)
		h.frame = nil
	})
	return true
}
