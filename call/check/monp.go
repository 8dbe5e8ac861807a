package check

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"

	"talkaround/call/internal/core"
	"talkaround/call/internal/traffic"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

func isPrivate(t wire.Type) bool {
	return t >= wire.PrivateCallSetupRequest && t <= wire.PrivateEmergencyCallCancelAck
}

// monp judges a MONP frame by its bytes, and then, if it has a time, by what
// came before.
func (c *Checker) monp(s sighting, f *Frame, r *traffic.Reading, timed bool) {
	if r.Err != nil {
		c.undecodable(s, ruleMalformed, r.Err)
		return
	}
	m, media := r.MONP, r.SDP
	c.identifySender(s, m, media)
	c.checkTTL(s, f)
	if m.IEIs != (wire.IEIs{}) {
		c.find(odd, ruleDecimal, s, "", "the identifiers 0x80, 0x81 and 0x78",
			"0x%02X: it reads them as decimal, and may ignore ours unless [compat] matches",
			max(m.IEIs.ConfirmMode, m.IEIs.ProbeResponse, m.IEIs.UserLocation))
	}
	if !typeFits(m) {
		c.find(wrong, ruleReserved, s, m.Type.String(), "a call type that a "+m.Type.String()+" can have", "%s", m.CallType)
		return
	}
	if m.SDP != "" {
		c.checkSDP(s, r, f.To.Addr())
	}
	if !timed || max(len(m.Group), len(m.Originator), len(m.LastChangeUser), len(m.Caller), len(m.Callee)) > core.MaxID {
		return
	}
	if m.Group != "" {
		c.sender(s.from).sawOn(m.Group, s.at)
	}
	switch t := m.Type; {
	case t == wire.GroupCallProbe:
		c.probe(s, m.Group)
	case t == wire.GroupCallAnnouncement:
		c.announcement(s, m, media)
	case t == wire.GroupCallAccept:
		c.accepted(s, m)
	case t <= wire.GroupCallImminentPerilEnd:
		c.end(s, m)
	case t <= wire.GroupCallBroadcastEnd:
		c.broadcast(s, m, media)
	case isPrivate(t):
		c.private(s, f.To.Addr().WithZone(""), m, media)
	case t <= wire.GroupEmergencyAlertCancelAck:
		c.alert(s, m)
	}
}

func (c *Checker) checkTTL(s sighting, f *Frame) {
	if f.Protocol != wire.MONP || f.TTL == 0 || f.TTL == 255 || len(f.Data) == 0 {
		return
	}
	rule, t := ruleTTL, wire.Type(f.Data[0])
	if isPrivate(t) {
		rule = rule.citing("24.379 11.2.1.1.1")
	}
	c.find(wrong, rule, s, "", "a time to live of 255", "%d on a %s", f.TTL, t)
}

func (c *Checker) undecodable(s sighting, rule Rule, err error) {
	expected := "a frame that can be decoded"
	if errors.Is(err, wire.ErrReserved) {
		rule, expected = ruleReserved, "a value that the standard defines"
	}
	subject := err.Error()
	if bad, ok := errors.AsType[*wire.DecodeError](err); ok {
		subject = bad.Field + bad.Message
	}
	c.find(wrong, rule, s, subject, expected, "%v", err)
}

// identifySender learns whose address it is, where the message tells.
func (c *Checker) identifySender(s sighting, m *wire.Message, media *sdp.Session) {
	switch m.Type {
	case wire.GroupCallAnnouncement:
		if media != nil && media.Origin == s.from {
			c.identify(s.from, m.Originator)
		}
	case wire.GroupCallEmergencyEnd, wire.GroupCallImminentPerilEnd:
		c.identify(s.from, m.LastChangeUser)
	case wire.GroupCallBroadcast, wire.GroupCallBroadcastEnd, wire.GroupEmergencyAlert:
		c.identify(s.from, m.Originator)
	case wire.PrivateCallSetupRequest:
		c.identify(s.from, m.Caller)
	case wire.PrivateCallRinging, wire.PrivateCallAccept, wire.PrivateCallReject:
		c.identify(s.from, m.Callee)
	default:
		if m.Sender != "" {
			c.identify(s.from, m.Sender)
		}
	}
}

func typeFits(m *wire.Message) bool {
	switch t := m.CallType; m.Type {
	case wire.GroupCallAnnouncement, wire.GroupCallAccept:
		return t == wire.BasicGroupCall || t == wire.EmergencyGroupCall || t == wire.ImminentPerilGroupCall
	case wire.GroupCallBroadcast:
		return t == wire.BroadcastGroupCall
	case wire.PrivateCallSetupRequest:
		return t == wire.PrivateCall || t == wire.EmergencyPrivateCall
	}
	return true
}

// checkSDP gives errors for what the standard's text was seen to demand, and
// warnings for the rest. A member must repeat a group call's SDP as it is, so
// only the first to send it is judged.
func (c *Checker) checkSDP(s sighting, r *traffic.Reading, to netip.Addr) {
	m, d := r.MONP, r.SDP
	if known := c.calls.byKey[groupKey(m)]; known != nil && m.Type == wire.GroupCallAnnouncement && known.sdp == digest(m.SDP) {
		return
	}
	rule, private := ruleSDP, isPrivate(m.Type)
	if private {
		rule = rule.citing("24.379 11.2.1.1.2")
	}
	fault := func(g ground, expected, seen string, args ...any) {
		c.find(g, rule, s, expected, expected, seen, args...)
	}
	if d == nil {
		fault(wrong, "SDP that can be read", "%v", r.SDPErr)
		return
	}
	if name, _, _ := strings.Cut(sdpLine(m.SDP, "o="), " "); name != "-" {
		fault(wrong, `"-" as the user name in o=`, "%.40q", name)
	}
	if name := sdpLine(m.SDP, "s="); name != "-" {
		fault(wrong, "s=-", "%.40q", "s="+name)
	}
	switch {
	case private && d.Address.IsMulticast():
		fault(wrong, "the sender's unicast address in c=", "%s", d.Address)
	case !private && !d.Address.IsMulticast():
		fault(wrong, "the group's multicast address in c=", "%s", d.Address)
	case !private && to.IsMulticast() && d.Address != to.WithZone(""):
		fault(odd, "the group's address, "+to.String()+", in c=", "%s", d.Address)
	}
	switch {
	case d.AudioPort == 0:
		fault(wrong, "an m=audio line with a port", "none")
	case !strings.Contains(m.SDP, "\ni=speech"):
		fault(wrong, "i=speech under m=audio", "none")
	case !d.AMRWB:
		fault(odd, "AMR-WB among the codecs", "none")
	}
	if d.FloorPort == 0 {
		fault(odd, "an m=application line for floor control", "none")
	}
}

func sdpLine(text, prefix string) string {
	for line := range strings.Lines(text) {
		if value, ok := strings.CutPrefix(line, prefix); ok {
			return strings.TrimRight(value, "\r\n")
		}
	}
	return ""
}

func callName(id uint16) string { return "call " + strconv.Itoa(int(id)) }
