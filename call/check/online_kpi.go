package check

import (
	"slices"
	"time"

	"talkaround/call/internal/sipua"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

// KPI is a key performance indicator of TS 22.179 6.15, whose limit is Target.
// Each sample is a lower bound: a capture shows neither button nor loudspeaker.
type KPI struct {
	Measure
	// Percent of the samples must be under the limit.
	Percent int
}

// The KPIs, as indexes.
const (
	kpiAccess = iota
	kpiUrgentAccess
	kpiGroupSetup
	kpiPrivateSetup
	kpiMouthToEar
	kpiLateEntry
	kpiSecureLateEntry
)

func kpi(key, name string, percent int, limit time.Duration, method string) KPI {
	return KPI{Measure{Key: key, Name: name, Method: method, Target: limit * time.Millisecond}, percent}
}

var kpis = [...]KPI{
	kpiAccess:          kpi("kpi1_access", "KPI 1 access", 95, 300, "From the first Floor Request to Floor Granted, unless queued"),
	kpiUrgentAccess:    kpi("kpi1_access_emergency", "KPI 1 access, emergency", 99, 300, "The same, in an emergency or imminent peril call"),
	kpiGroupSetup:      kpi("kpi2_group", "KPI 2 group call", 100, 1000, "From a new call's first INVITE to its 200; the limit holds only if the members answer automatically"),
	kpiPrivateSetup:    kpi("kpi2_private", "KPI 2 private call", 100, 1000, "From the first INVITE to ringing or 200"),
	kpiMouthToEar:      kpi("kpi3_mouth_to_ear", "KPI 3 mouth-to-ear", 95, 300, "From a talk burst's first packet to the server, to its first copy to a listener"),
	kpiLateEntry:       kpi("kpi4a_late_entry", "KPI 4a late entry", 95, 150, "From the INVITE that joins a call while another talks, to the first voice"),
	kpiSecureLateEntry: kpi("kpi4b_late_entry", "KPI 4b late entry, encrypted", 95, 350, "The same, in an encrypted call"),
}

// AccessKPI is KPI 1, the time from PTT to the floor, with no samples.
func AccessKPI() KPI { return kpis[kpiAccess] }

func (f *figures) sampleKPI(which int, from, to sighting, who string) {
	if f != nil && f.room(len(f.kpis[which])) {
		f.kpis[which] = append(f.kpis[which], Sample{to.frame, who, to.at - from.at})
	}
}

func (f *figures) keptKPIs() []KPI {
	all := slices.Clone(kpis[:])
	for i := range all {
		all[i].Samples = slices.Clone(f.kpis[i])
	}
	return all
}

// setUp times the server's response to a client's first INVITE.
func (c *Checker) setUp(m *signal, d *dialog) {
	d.joins = d.joins || sipua.WarnExists.In(m.Message)
	switch {
	case !m.timed || d.timed || d.first.frame == 0:
	case d.private && (m.Status == 180 || m.Status == 200):
		d.timed = true
		c.figures.sampleKPI(kpiPrivateSetup, d.first, m.sighting, d.client.user)
	case !d.private && !d.joins && m.Status == 200:
		d.timed = true
		c.figures.sampleKPI(kpiGroupSetup, d.first, m.sighting, d.client.user)
	}
}

func (c *Checker) accessGranted(s sighting, d *dialog, m *floor.Message) {
	l, which := &d.leg, kpiAccess
	if d.raised || m.Indicator&(floor.Emergency|floor.ImminentPeril) != 0 {
		which = kpiUrgentAccess
	}
	if l.asked.frame != 0 && !l.queued {
		c.figures.sampleKPI(which, l.asked, s, d.client.user)
	}
}

// burstStart is the first packet of a talk burst on its way to the server.
type burstStart struct {
	sighting
	talker string
}

// packetID is the same after a server has relayed the packet, unless it numbers them anew.
func packetID(p *rtp.Packet) uint64 { return sum([3]uint32{p.SSRC, p.Timestamp, uint32(p.Sequence)}) }

func (o *online) burstBegins(s sighting, d *dialog, p *rtp.Packet) {
	b, _ := o.bursts.at(packetID(p))
	*b = burstStart{s, d.client.user}
}

func (c *Checker) serverVoice(s sighting, d *dialog, p *rtp.Packet, encrypted bool) {
	if b := c.online.bursts.byKey[packetID(p)]; b != nil {
		c.figures.sampleKPI(kpiMouthToEar, b.sighting, s, b.talker)
		c.online.bursts.remove(packetID(p))
	}
	l := &d.leg
	if l.heard {
		return
	}
	l.heard = true
	// Voice that begins with a marker was not in progress. Regained coverage is excluded.
	if d.joins && !d.regained && d.first.frame != 0 && (l.busy || !l.told) && !p.Marker {
		which := kpiLateEntry
		if encrypted {
			which = kpiSecureLateEntry
		}
		c.figures.sampleKPI(which, d.first, s, d.client.user)
	}
}
