// Package wire encodes and decodes the MCPTT off-network protocol (MONP,
// 3GPP TS 24.379 clause 15). One message is the whole payload of a UDP datagram.
package wire

import (
	"fmt"
	"strings"
	"time"
)

// Port is the UDP port of MONP.
const Port = 8809

// Message is any MONP message. Its Type decides which fields are on the wire;
// the others are zero after Decode and ignored by Append. Messages compare with ==.
//
// Strings hold a peer's octets unchecked: show them through Printable.
type Message struct {
	Type         Type
	CallID       uint16
	CallType     CallType
	Commencement Commencement
	Reason       Reason
	Refresh      time.Duration // whole milliseconds, at most 65535

	StartTime, LastChangeTime int64 // Unix seconds, 40 bits

	Group, SDP                         string
	Originator, LastChangeUser, Sender string
	Caller, Callee, Organization       string

	ConfirmMode, ProbeResponse bool
	Location                   string // raw octets, "" when absent
	IEIs                       IEIs

	// Unknown holds the optional elements that were unknown, repeated, empty
	// or cut short, as they came. Append sends them last.
	Unknown string
	// Carried holds what follows the type octet of an MCData or MCVideo carrier.
	Carried string
}

// IEIs are the identifiers of the optional elements. The standard prints them
// as 80, 81 and 78, which some implementations read as decimal. A zero field
// stands for the hexadecimal reading: Decode sets a field only when it met the
// decimal one, and Append sends a field that is set.
type IEIs struct {
	ConfirmMode, ProbeResponse, UserLocation uint8
}

// Summary gives the key facts in one printable line, without the message's name.
func (m *Message) Summary() string {
	if !m.Type.defined() {
		return ""
	}
	l := &layouts[m.Type]
	var facts []string
	if l.has(callID) {
		call := fmt.Sprintf("call %d", m.CallID)
		if l.has(callType) {
			call = strings.TrimSpace(call + " " + m.CallType.Word())
		}
		facts = append(facts, call)
	}
	for _, e := range l.mandatory {
		if fact := m.fact(e); fact != "" {
			const longest = 300 // an ID that fits a floor message, and its label
			if len(fact) > longest {
				fact = strings.ToValidUTF8(fact[:longest], "") + "…"
			}
			facts = append(facts, fact)
		}
	}
	for _, e := range l.optional {
		if m.present(e) {
			facts = append(facts, m.optionalFact(e))
		}
	}
	if m.Unknown != "" {
		facts = append(facts, octets(len(m.Unknown))+" skipped")
	}
	return Printable(strings.Join(facts, ", "))
}

// fact is what a mandatory element adds to the summary, if anything.
func (m *Message) fact(e element) string {
	switch e {
	case group:
		if m.Type == GroupCallProbe {
			return "for " + m.Group
		}
	case lastChangeUser:
		if m.Type == GroupCallAnnouncement {
			return "set by " + m.LastChangeUser
		}
		return "ended by " + m.LastChangeUser
	case originator:
		if !layouts[m.Type].has(lastChangeUser) {
			return "originator " + m.Originator
		}
	case sender:
		return "from " + m.Sender
	case caller:
		return m.Caller + " calling " + m.Callee
	case organization:
		return m.Organization
	case commencement:
		return strings.ToLower(m.Commencement.String())
	case reason:
		return strings.ToLower(m.Reason.String())
	case carried:
		return m.carriedFact()
	}
	return ""
}

func (m *Message) optionalFact(e element) string {
	fact := strings.ToLower(strings.TrimSuffix(elements[e].name, " indication"))
	if iei := *m.iei(e); iei != 0 && iei != elements[e].hexIEI {
		fact += fmt.Sprintf(" (as 0x%02X)", iei)
	}
	return fact
}

func octets(n int) string {
	if n == 1 {
		return "1 octet"
	}
	return fmt.Sprintf("%d octets", n)
}
