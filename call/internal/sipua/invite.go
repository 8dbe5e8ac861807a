package sipua

import (
	"fmt"
	"slices"

	"talkaround/wire/sipmsg"
)

// fork is one answerer of an INVITE of ours. A proxy may find several.
type fork struct {
	// ack is sent again for each repeat of its 2xx.
	ack *sipmsg.Message
	// rseq numbers its last reliable provisional response, and sdp is the answer
	// that came in one.
	rseq uint64
	sdp  []byte
}

// forkOf gives a response's sender, or nil if there are too many.
func (t *transaction) forkOf(m *sipmsg.Message) *fork {
	if t.forks == nil {
		t.forks = map[string]*fork{}
	}
	key := tag(m.Get("To"))
	if t.forks[key] == nil && (len(t.forks) < maxForks || m.Status >= 200 && len(t.forks) < 2*maxForks) {
		t.forks[key] = new(fork)
	}
	return t.forks[key]
}

// aside is the dialog with a response's sender, apart from the one that the
// INVITE's owner holds.
func (t *transaction) aside(m *sipmsg.Message) *Dialog {
	d := *t.dialog
	d.closed, d.confirmed, d.challenges = true, !t.initial, slices.Clone(d.challenges)
	d.confirm(m)
	return &d
}

// acknowledge answers each final response and its repeats. Only the first can
// make the call, and only if that is still wanted: any other 2xx is ended with
// BYE (RFC 3261 13.2.2.4, RFC 6026 7.2).
func (t *transaction) acknowledge(m *sipmsg.Message, first bool) {
	d := t.dialog
	if first {
		t.linger()
	}
	if m.Status >= 300 {
		ack := t.sibling("ACK")
		ack.Set("To", m.Get("To"))
		d.agent.Send(t.to, ack)
		return
	}
	f := t.forkOf(m)
	if f == nil {
		return
	}
	if f.ack != nil {
		d.agent.Send(d.Peer, f.ack)
		return
	}
	surplus := t.initial && (!first || t.unwanted || d.closed)
	if surplus {
		d = t.aside(m)
	} else {
		d.confirm(m)
	}
	sequence, _ := t.request.CSeq()
	f.ack = d.build("ACK", sequence, Content{})
	t.copy(f.ack, "Authorization", "Proxy-Authorization")
	d.agent.Send(d.Peer, f.ack)
	if surplus {
		d.Request("BYE", Content{}, nil)
	} else if f.sdp != nil && len(m.Body) == 0 {
		// The answer need not come twice, and the owner looks for it here.
		m.SetParts(sipmsg.Part{Type: sipmsg.SDPType, Data: f.sdp})
	}
}

// prack acknowledges a provisional response that asks for it (RFC 3262 4). We
// do not offer that, but such a sender fails the call without it. It reports
// false for one that is repeated or out of order.
func (t *transaction) prack(m *sipmsg.Message) bool {
	rseq := Seconds(m.Get("RSeq"), 0)
	if rseq == 0 || !lists(m, "Require", "100rel") {
		return true
	}
	f := t.forkOf(m)
	if f == nil || f.rseq != 0 && rseq != f.rseq+1 {
		return false
	}
	if f.rseq = rseq; f.sdp == nil {
		f.sdp = m.Part(sipmsg.SDPType)
	}
	sequence, _ := t.request.CSeq()
	t.aside(m).Request("PRACK", Content{}.With("RAck", fmt.Sprintf("%d %d INVITE", rseq, sequence)), nil)
	return true
}

// giveUp cancels an INVITE that has no final response, as soon as it is known
// to have arrived (RFC 3261 9.1).
func (t *transaction) giveUp() {
	if t.method != "INVITE" || t.final || t.unwanted {
		return
	}
	t.unwanted = true
	if t.linger(); t.provisional {
		t.cancel()
	}
}

func (t *transaction) cancel() {
	t.linger()
	t.dialog.start(&transaction{errand: errand{method: "CANCEL"}, request: t.sibling("CANCEL"), to: t.to, unwanted: true})
}
