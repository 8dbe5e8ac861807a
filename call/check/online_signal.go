package check

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"talkaround/call/internal/sipua"
	"talkaround/call/internal/traffic"
	"talkaround/wire/mcxml"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

// signal is a SIP message as it was seen.
type signal struct {
	sighting
	*sipmsg.Message
	info                *traffic.Info
	sdp                 *sdp.Session
	source, destination netip.AddrPort
	timed               bool

	vias           []string
	fromTag, toTag string
	// fromURI and toURI are without parameters.
	fromURI, toURI string
	sequence       uint32
	// method is also set in a response.
	method string
	// relayed is true if the message has been through a proxy, which may have
	// changed its headers and its SDP.
	relayed bool
}

func newSignal(s sighting, f *Frame, r *traffic.Reading, timed bool) *signal {
	m := &signal{
		sighting: s, Message: r.SIP, info: r.Info, sdp: r.SDP, timed: timed,
		source: traffic.Plain(f.From), destination: traffic.Plain(f.To), vias: r.SIP.All("Via"),
	}
	from, to := m.Get("From"), m.Get("To")
	m.fromURI, m.toURI = bare(sipmsg.URI(from)), bare(sipmsg.URI(to))
	m.fromTag, _ = sipmsg.Param(from, "tag")
	m.toTag, _ = sipmsg.Param(to, "tag")
	m.sequence, m.method = m.CSeq()
	m.relayed = m.Method != "" && len(m.vias) > 1
	return m
}

// bare is a URI without its parameters, as a short string of its own.
func bare(uri string) string {
	at := strings.IndexByte(uri, '@') + 1
	if i := strings.IndexAny(uri[at:], ";?"); i >= 0 {
		uri = uri[:at+i]
	}
	return strings.Clone(keepID(uri))
}

// lowestVia is that of the request's author.
func (m *signal) lowestVia() string {
	if len(m.vias) == 0 {
		return ""
	}
	return m.vias[len(m.vias)-1]
}

// sentBy is the host and port that the request's author gave.
func (m *signal) sentBy() string {
	host, port := sipmsg.SentBy(m.lowestVia())
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

// author is the address of whoever made the message. It is not valid if a
// proxy passed the message on and nothing in it tells.
func (m *signal) author() netip.Addr {
	switch {
	case !m.relayed:
		return m.from
	case m.Method == "":
		contact := bare(sipmsg.URI(m.Get("Contact")))
		return addressOf(contact[max(strings.IndexByte(contact, '@'), strings.IndexByte(contact, ':'))+1:])
	}
	received, _ := sipmsg.Param(m.lowestVia(), "received")
	return addressOf(cmp.Or(received, m.sentBy()))
}

func addressOf(hostPort string) netip.Addr {
	if at, err := netip.ParseAddrPort(hostPort); err == nil {
		return at.Addr()
	}
	a, _ := netip.ParseAddr(strings.Trim(hostPort, "[]"))
	return a
}

// sure is the ground for a fault in the headers or the SDP.
func (m *signal) sure() ground {
	if m.relayed {
		return odd
	}
	return wrong
}

// missingTags names the feature tags that the values lack, or is "".
func missingTags(values ...string) string {
	switch mcptt, icsi := sipua.TagsIn(values...); {
	case !mcptt && !icsi:
		return "neither tag"
	case !mcptt:
		return "no " + sipua.MCPTTTag
	case !icsi:
		return "no " + sipua.ICSITag + " for MCPTT"
	}
	return ""
}

// namesService also takes the header that a P-CSCF puts in place of the client's (RFC 6050 5.1.2).
func (m *signal) namesService() bool {
	return slices.ContainsFunc(slices.Concat(m.All("P-Preferred-Service"), m.All("P-Asserted-Service")),
		func(v string) bool { return strings.Contains(strings.ToLower(v), sipua.Service) })
}

// isMCPTT does not go by the Contact of other requests than REGISTER: a phone
// lists all its services there, also in an ordinary call.
func (m *signal) isMCPTT() bool {
	header := "Accept-Contact"
	if m.method == "REGISTER" {
		header = "Contact"
	}
	mcptt, icsi := sipua.TagsIn(m.All(header)...)
	return mcptt || icsi || m.info.Present || m.namesService() || m.sdp != nil && m.sdp.FloorPort != 0 ||
		m.Method == "PUBLISH" && strings.Contains(string(m.Part(mcxml.PresenceType)), "urn:3gpp:ns:mcpttPresInfo")
}

// focus is the session identity, if the Contact is one.
func (m *signal) focus() string {
	if _, is := sipmsg.Param(m.Get("Contact"), "isfocus"); !is {
		return ""
	}
	return sipmsg.URI(m.Get("Contact"))
}

// quoted is a header's value, for a finding.
func (m *signal) quoted(header string) string {
	if m.Get(header) == "" {
		return "no such header"
	}
	return fmt.Sprintf("%.80q", m.Get(header))
}

// raises and lowers tell what the message's indicators do to the type of a call.
func (m *signal) raises() bool { return sipua.IsTrue(m.info.Emergency) || sipua.IsTrue(m.info.Peril) }
func (m *signal) lowers() bool {
	return !m.raises() && (m.info.Emergency != nil || m.info.Peril != nil)
}

func (m *signal) isReceipt() bool {
	return m.info.Has("alert-ind-rcvd") || m.info.Has("emergency-ind-rcvd")
}
