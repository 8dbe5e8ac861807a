package scripts

// setSSRC is "set alice ssrc = 100". An SSRC is no key of a profile.
func (p *parser) setSSRC(w *words, who []int) {
	value := w.next("the value")
	ssrc := uint32(w.numberFor(given{field: fieldNamed("ssrc"), value: value}, value))
	for _, i := range who {
		if p.useSSRC(w, i); w.err == nil {
			p.roles[i].ssrc = &ssrc
		}
	}
}

// ssrcOwner is the role whose name stands for its SSRC.
func (p *parser) ssrcOwner(w *words, name string) int {
	i := p.roleCalled(w, name)
	p.useSSRC(w, i)
	return i
}

func (p *parser) useSSRC(w *words, role int) {
	if role == p.server {
		w.fail("the server's SSRC cannot be set or named")
	}
	if w.err == nil {
		p.roles[role].ssrcUsed = true
	}
}

// madeSSRC is that of a role's hand-made frames. Unless it is set it is not the
// handset's own, so that the handset hears them too.
func (s *Scenario) madeSSRC(role int) uint32 {
	if ssrc := s.roles[role].ssrc; ssrc != nil {
		return *ssrc
	}
	return 0x5a000000 + uint32(role)
}

// ssrc is what a role's name stands for.
func (p *Play) ssrc(role int) uint32 {
	if s, ok := p.Status(role); ok {
		return s.SSRC
	}
	return p.scenario.madeSSRC(role)
}
