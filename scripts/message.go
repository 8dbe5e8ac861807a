package scripts

import (
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/profile/suggest"
	"talkaround/wire"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

const (
	anything = "anything"
	voice    = "RTP"
)

var monpTypes, floorTypes, messageNames = func() (map[string]wire.Type, map[string]floor.Type, []string) {
	monp, floors, names := map[string]wire.Type{}, map[string]floor.Type{}, []string{voice, anything}
	for t := wire.GroupCallProbe; t <= wire.GroupEmergencyAlertCancelAck; t++ {
		monp[t.String()], names = t, append(names, t.String())
	}
	for _, t := range []floor.Type{
		floor.Request, floor.Granted, floor.Taken, floor.Deny, floor.Release, floor.QueuePositionRequest, floor.QueuePositionInfo,
		floor.Idle, floor.Revoke,
	} {
		floors[t.String()], names = t, append(names, t.String())
	}
	return monp, floors, append(names, methods...)
}()

func protocolOf(name string) call.Protocol {
	if _, ok := floorTypes[name]; ok {
		return call.Floor
	}
	if isSIP(name) {
		return call.SIP
	}
	if name == voice {
		return call.RTP
	}
	return call.MONP
}

// messageName reads the standard's name of a message, up to a number or one of
// the keywords.
func (w *words) messageName(keywords ...string) string {
	parts := []string{w.next("a message's name")}
	for w.more() && !w.at(keywords...) && !isNumber(w.rest[0]) {
		parts = append(parts, w.next(""))
	}
	typed := strings.Join(parts, " ")
	if strings.EqualFold(typed, "voice") {
		return voice
	}
	if isStatus(parts[0]) {
		if len(parts) > 1 {
			w.fail("write a SIP response as its status alone; after it comes one of: %s", strings.Join(keywords, ", "))
		}
		return parts[0]
	}
	if i := slices.IndexFunc(messageNames, func(n string) bool { return strings.EqualFold(n, typed) }); i >= 0 {
		return messageNames[i]
	}
	upper, hint := strings.ToUpper(typed), suggest.Hint(typed, messageNames)
	for _, name := range messageNames {
		switch n := strings.ToUpper(name); {
		case hint == "" && strings.HasSuffix(n, upper):
			hint = ` (did you mean "` + name + `"?)`
		case hint == "" && strings.HasPrefix(upper, n+" "):
			hint = "; after the name comes one of: " + strings.Join(keywords, ", ")
		}
	}
	w.fail("%.60q is not a message%s", typed, hint)
	return anything
}

// draft is a complete message of the name from one user to another.
func draft(name, from, to string, ssrc uint32, now int64) *message {
	m := &message{packet: call.Packet{TTL: 255}}
	m.monp = wire.Message{
		Type: monpTypes[name], CallID: 100, CallType: wire.BasicGroupCall, Refresh: 10 * time.Second,
		StartTime: now, LastChangeTime: now,
		Originator: from, LastChangeUser: from, Sender: from, Caller: from, Callee: to,
	}
	switch m.monp.Type {
	case wire.GroupCallBroadcast:
		m.monp.CallType = wire.BroadcastGroupCall
	case wire.PrivateCallSetupRequest:
		m.monp.CallType = wire.PrivateCall
	}
	m.floor = floor.Message{Type: floorTypes[name], SSRC: ssrc, User: from, Indicator: floor.Normal, Cause: floor.CauseOtherHasPermission}
	m.floor.OnNetwork = m.floor.Type == floor.Idle || m.floor.Type == floor.Revoke
	if m.floor.Type == floor.QueuePositionInfo {
		*m.entry() = floor.Entry{User: to, Position: 1}
	}
	return m
}

// sample has every optional field of the message too.
func sample(name string) *message {
	m := draft(name, "x", "x", 0, 0)
	m.monp.Group, m.monp.SDP = "x", "x"
	switch m.monp.Type {
	case wire.GroupCallAnnouncement:
		m.monp.ConfirmMode, m.monp.ProbeResponse = true, true
	case wire.PrivateCallSetupRequest, wire.GroupEmergencyAlert:
		m.monp.Location = "x"
	}
	return m
}

func (m *message) encode(name string) ([]byte, error) {
	switch protocolOf(name) {
	case call.Floor:
		return m.floor.Append(nil)
	case call.RTP:
		p := rtp.Packet{PayloadType: 99, SSRC: m.floor.SSRC, Payload: amr.Pack(nil, []amr.Frame{amr.Silence(2)}, false)}
		return p.Append(nil)
	}
	return m.monp.Append(nil)
}

// decode gives the frame's messages of the name; a floor datagram may hold
// several. An undecodable frame is no message at all.
func decode(f *call.Frame, name string) []*message {
	p := f.Protection()
	protected := p != nil && p.Fault != call.FaultUnprotected
	switch {
	case name == anything:
		return []*message{{packet: f.Packet, protected: protected}}
	case name == voice && f.Name == voice:
		m := &message{packet: f.Packet, protected: protected}
		if v := f.Decoded().Voice; v != nil {
			m.floor.SSRC = v.SSRC
		}
		return []*message{m}
	case f.Protocol == call.MONP && f.Name == name:
		if d := f.Decoded(); d.Err == nil {
			return []*message{{packet: f.Packet, monp: *d.MONP, sdp: d.SDP}}
		}
	case f.Protocol == call.SIP:
		if m := readSIP(f); m != nil && m.sip.name == name {
			return []*message{m}
		}
	case f.Protocol == call.Floor:
		var found []*message
		for _, m := range f.Decoded().Floor {
			if m.Type.String() == name {
				found = append(found, &message{packet: f.Packet, floor: m, protected: protected})
			}
		}
		return found
	}
	return nil
}
