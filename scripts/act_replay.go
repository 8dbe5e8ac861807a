package scripts

import (
	"slices"

	"talkaround/call"
)

// replay puts an earlier frame on the air again, as an outsider who had
// recorded it would: the same octets, from the same address.
type replay struct {
	pattern
}

func (p *parser) replay(w *words) action {
	r := &replay{pattern{name: w.messageName("from", "to")}}
	if protocolOf(r.name) == call.SIP {
		w.fail("SIP cannot be replayed")
	}
	w.keyword("from")
	r.who = []int{p.handset(w)}
	if w.take("to") {
		r.to = new(p.role(w))
	}
	w.finish("to")
	return r
}

func (r *replay) begin(p *Play) *waiting {
	if r.who[0] == p.remote {
		p.skip("a frame cannot be sent from the device's address")
		return nil
	}
	p.direct()
	for _, e := range slices.Backward(p.entries) {
		if _, near := r.differs(p, &e); near {
			packet := e.Frame.Packet
			packet.Data = slices.Clone(packet.Data)
			return p.inject(e.Role, packet)
		}
	}
	p.fail("no such frame has been sent")
	return nil
}
