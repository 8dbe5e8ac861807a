package scripts

import (
	"bytes"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/air"
)

// step is a line that does or checks something.
type step struct {
	line
	action action
}

// action is the parsed form of a step. It keeps no state: a scenario may be
// played many times, and at once.
type action interface {
	// begin does what takes no time. It returns what to wait for, or nil.
	begin(*Play) *waiting
}

// waiting is a step that takes time.
type waiting struct {
	until time.Duration
	// poll runs after everything that happens, and with late set at the end.
	// It may move until. A problem fails the step.
	poll func(late bool) (done bool, problem string)
}

// narration is "say".
type narration string

func (n narration) begin(p *Play) *waiting {
	p.record(Entry{Kind: Narration, Role: -1, Text: string(n)})
	return nil
}

// order is a command for some handsets.
type order struct {
	who     []int
	command call.Command
}

func (o order) begin(p *Play) *waiting {
	p.act()
	var w *waiting
	for _, i := range o.who {
		if i != p.remote {
			p.Do(i, o.command)
			continue
		}
		p.record(Entry{Kind: Command, Role: i, Text: o.command.String()})
		w = p.stage.command(p, o.command)
	}
	return w
}

// weather is "air": each part that is given changes.
type weather []func(*air.Conditions)

func (p *parser) air(w *words) action {
	var changes weather
	for first := true; first || w.more(); first = false {
		switch w.keyword("loss", "duplicate", "delay", "jitter", "clean") {
		case "loss":
			v := w.percent()
			changes = append(changes, func(c *air.Conditions) { c.Loss = v })
		case "duplicate":
			v := w.percent()
			changes = append(changes, func(c *air.Conditions) { c.Duplicate = v })
		case "delay":
			v := w.duration()
			changes = append(changes, func(c *air.Conditions) { c.Delay = v })
		case "jitter":
			v := w.duration()
			changes = append(changes, func(c *air.Conditions) { c.Jitter = v })
		case "clean":
			changes = append(changes, func(c *air.Conditions) { *c = air.Conditions{Delay: time.Millisecond} })
		}
	}
	return changes
}

func (changes weather) begin(p *Play) *waiting {
	p.direct()
	for _, change := range changes {
		change(&p.air.Conditions)
	}
	return nil
}

// partition gives roles their sides; those not named are on side 0. With none
// it is "heal".
type partition map[int]int

func (p *parser) split(w *words) action {
	sides, side := partition{}, 1
	for first := true; first || w.more(); first = false {
		if !first && w.take("|") {
			side++
		}
		i := p.role(w)
		if sides[i] != 0 {
			w.fail("%s is named twice", p.roles[i].name)
		}
		if w.err == nil {
			sides[i] = side
		}
	}
	return sides
}

func (sides partition) begin(p *Play) *waiting {
	if len(sides) == 0 {
		p.directRange(Heal)
	} else {
		p.directRange(Split)
	}
	for i, n := range p.nodes {
		n.Side = sides[i]
	}
	return nil
}

// skew sets how far a handset's wall clock is ahead.
type skew struct {
	who int
	by  time.Duration
}

func (s skew) begin(p *Play) *waiting {
	if s.who == p.remote {
		p.skip("the device's clock cannot be set")
		return nil
	}
	p.direct()
	p.nodes[s.who].Skew = s.by
	return nil
}

// dropRule keeps chosen frames from arriving. With no name it clears the rules.
type dropRule struct {
	name     string
	from, to int // -1 for anyone
	// times is how many frames it takes; 0 for all.
	times int
}

func (p *parser) drop(w *words) action {
	if w.take("nothing") {
		return dropRule{}
	}
	r := dropRule{name: w.messageName("from", "to", "once", "twice"), from: -1, to: -1}
	if w.take("from") {
		r.from = p.role(w)
	}
	if w.take("to") {
		r.to = p.role(w)
	}
	r.times = w.times()
	w.finish("from", "to")
	return r
}

// dropping is a rule in force. last is the frame that it counted last, since
// one frame is offered to many receivers.
type dropping struct {
	dropRule
	taken int
	last  *byte
}

func (r dropRule) begin(p *Play) *waiting {
	p.direct()
	if r.name == "" {
		p.drops, p.air.Blocks = nil, nil
		return nil
	}
	p.drops, p.air.Blocks = append(p.drops, &dropping{dropRule: r}), p.blocks
	return nil
}

// nameOf names a packet that is on the air.
func (p *Play) nameOf(packet call.Packet) string {
	frame := p.sorter.Identify(packet)
	if m := readSIP(&frame); m != nil {
		return m.sip.name
	}
	if frame.Protection().Unread() { // it opened as it was sent, and is now taken for a replay
		for _, i := range slices.Backward(p.flights) {
			if sent := p.entries[i].Frame; bytes.Equal(sent.Data, packet.Data) && !p.entries[i].Injected {
				return sent.Name
			} else if p.entries[i].At < p.Now()-p.air.Delay {
				break
			}
		}
	}
	return frame.Name
}

func (p *Play) blocks(from, to *air.Node, packet call.Packet) bool {
	name := p.nameOf(packet)
	return len(packet.Data) > 0 && slices.ContainsFunc(p.drops, func(d *dropping) bool {
		if d.name != name && d.name != anything || d.from >= 0 && p.nodes[d.from] != from || d.to >= 0 && p.nodes[d.to] != to {
			return false
		}
		if d.last != &packet.Data[0] {
			d.last = &packet.Data[0]
			d.taken++
		}
		return d.times == 0 || d.taken <= d.times
	})
}
