package check

import (
	"fmt"
	"hash/maphash"
	"net/netip"
	"time"

	"talkaround/call/internal/media"
	"talkaround/call/internal/traffic"
	"talkaround/wire"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
)

// leg is the voice and floor control between one client and the server.
type leg struct {
	client, server media.Ports
	// displaced is the call that had the client's ports before.
	displaced *dialog
	// shared is true if two calls have used those ports at once, and hidden if
	// some floor control could not be read.
	shared, hidden bool
	// controlled is true if a floor was agreed, with priority as its ceiling or 0.
	controlled bool
	priority   uint8
	// latest is the last floor message, to tell its copy.
	latest trace

	participant
	// gaveUp is the client's own Floor Release or BYE, as how says.
	gaveUp sighting
	how    string
	// spoke is its latest voice. From solid on no packet is missing or marked.
	spoke, solid sighting
	sequence     uint16
	// heard is true once the server has sent it voice.
	heard bool
}

// describe takes one side's ports from its SDP.
func (o *online) describe(d *dialog, s *sdp.Session, client bool) {
	if !client {
		d.leg.server = media.PortsOf(s)
		return
	}
	d.leg.client = media.PortsOf(s)
	o.takePorts(d)
}

// takePorts gives the client's ports to a call. A client uses them again for
// its next call, also when the last one was lost without a BYE.
func (o *online) takePorts(d *dialog) {
	// crossing is how close together two INVITEs are taken to have crossed.
	const crossing = 5 * time.Second
	for _, at := range [...]netip.AddrPort{d.leg.client.Voice, d.leg.client.Floor} {
		if at.Port() == 0 {
			continue
		}
		holder, _ := o.legs.at(at)
		if old := *holder; old != nil && old != d && !old.ended {
			d.leg.displaced, old.leg.displaced, d.regained = old, nil, true
			if old.answer.frame == 0 && d.first.at-old.first.at < timerF || old.answer.frame != 0 && (old.group != d.group || d.first.at-old.answer.at < crossing) {
				d.leg.shared, old.leg.shared = true, true
			}
		}
		*holder = d
	}
}

// end closes a call, and gives its ports back to one that it crossed.
func (o *online) end(d *dialog) {
	old := d.leg.displaced
	d.ended, d.leg.displaced = true, nil
	if old != nil && !old.ended && (d.leg.shared || d.answer.frame == 0) {
		o.takePorts(old)
	}
}

// legOf finds the call of a media packet, and whether its client sent it.
func (o *online) legOf(f *Frame) (d *dialog, up bool) {
	from, to := traffic.Plain(f.From), traffic.Plain(f.To)
	holder, far := o.legs.byKey[from], to
	if up = holder != nil; !up {
		holder, far = o.legs.byKey[to], from
	}
	if holder == nil {
		return nil, false
	}
	// What a client sends elsewhere is of a call that the capture has not shown.
	if server := &(*holder).leg.server; up && server.Voice.Port() != 0 && server.Carry(far) == "" && far.Addr() == server.Voice.Addr() {
		return nil, false
	}
	return *holder, up
}

func (c *Checker) serverMedia(s sighting, f *Frame, r *traffic.Reading, timed bool) {
	o := &c.online
	if r.Aside() {
		return
	}
	o.media = true
	d, up := o.legOf(f)
	format := &r.Call.Format
	unread := r.Protection.Unread() || r.Err != nil
	switch {
	case r.Protection.Refused():
		c.refused++
	case unread && (format.Secure || format.KeyMgmt):
		c.encrypted++
	case unread || d == nil || d.leg.shared || !timed:
		o.passed.Media++
	}
	switch {
	case d == nil || d.leg.shared || !timed:
	case r.Protocol == wire.Floor && unread:
		d.leg.hidden = true
	case r.Protocol == wire.Floor:
		this := trace{sum: maphash.Bytes(seed, f.Data), at: s.at}
		if this.sum == d.leg.latest.sum && s.at-d.leg.latest.at < echo {
			return
		}
		d.leg.latest = this
		for i := range r.Floor {
			if up {
				c.clientFloor(s, d, &r.Floor[i], f.Data)
			} else {
				c.serverFloor(s, d, &r.Floor[i], f.Data)
			}
		}
	case r.Err != nil:
	case up: // the header is in clear, also in SRTP
		c.clientVoice(s, d, &r.Voice)
	default:
		c.serverVoice(s, d, &r.Voice, r.Protection != nil || format.Secure || format.KeyMgmt)
	}
}

func (l *leg) giveUp(s sighting, how string) {
	if l.gaveUp.frame == 0 {
		l.gaveUp, l.how = s, how
	}
	l.granted, l.turn = sighting{}, sighting{}
}

func (c *Checker) clientVoice(s sighting, d *dialog, p *rtp.Packet) {
	l := &d.leg
	silence, ahead := s.at-l.spoke.at, int16(p.Sequence-l.sequence)
	if l.spoke.frame != 0 && ahead <= 0 && silence < prompt {
		if ahead < 0 {
			c.voiceCopy(p, true)
		}
		return // a copy, or it was overtaken
	}
	if c.voiceCopy(p, true) {
		return
	}
	if l.spoke.frame == 0 || silence >= prompt || l.spoke.frame < l.granted.frame {
		c.online.burstBegins(s, d, p)
	}
	if ahead != 1 || p.Marker || silence >= overlap {
		l.solid = s
	}
	l.spoke, l.sequence, l.turn = s, p.Sequence, sighting{}
	who := party{s.from, d.client.user}
	floorSeen := l.controlled && !l.hidden
	switch {
	case l.gaveUp.frame != 0 && (l.how == "BYE" || !l.hidden):
		if s.at-l.gaveUp.at <= overlap {
			return
		}
		expected := fmt.Sprintf("no voice after its %s in frame %d", l.how, l.gaveUp.frame)
		if l.solid.frame < l.gaveUp.frame {
			c.blame(proof, ruleVoiceRunsOn, s, who, "", expected, "voice without a pause for %s more", brief(s.at-l.gaveUp.at))
		} else {
			c.blame(absence, ruleUngranted, s, who, "", expected, "voice %s later, and no new grant, unless it was missed", brief(s.at-l.gaveUp.at))
		}
	case l.revoked.frame != 0 && !l.hidden:
		if s.at-l.revoked.at > overlap {
			c.blame(doubt, ruleUngranted, s, who, "revoked", fmt.Sprintf("no voice after the Floor Revoke in frame %d", l.revoked.frame),
				"voice %s later; the Revoke may not have reached it", brief(s.at-l.revoked.at))
		}
	case l.granted.frame == 0 && floorSeen && (d.first.frame != 0 || l.told):
		c.blame(absence, ruleUngranted, s, who, "", "a Floor Granted before the voice", "none, unless it was missed")
	case l.granted.frame != 0 && floorSeen && l.ssrc != 0 && p.SSRC != l.ssrc:
		c.blame(doubt, ruleUngranted, s, who, "ssrc", fmt.Sprintf("SSRC %08x, as granted in frame %d", l.ssrc, l.granted.frame),
			"SSRC %08x, which is right only before Release 19", p.SSRC)
	}
}
