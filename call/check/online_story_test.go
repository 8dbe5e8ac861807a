package check_test

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/wire"
)

// The story is a right client and server, written by hand so that the rules are
// not tested against our own reading alone. Each step has a name by which a test spoils it.

type step struct {
	name string
	// wait is the time before the step. up is true if the client sends it.
	wait time.Duration
	up   bool
	// One of these is set. A SIP text has LF for line ends, and no Via.
	sip, floor string
	voice      int
	ssrc       uint32
	unmarked   bool
}

const (
	annID    = "urn:uuid:6f1c2a3e-0b7d-4c59-9e21-5a8d3f40c7b6"
	icsi     = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	contact  = "Contact: <sip:ann@192.0.2.1:5070>;+g.3gpp.mcptt;" + icsi + "\n"
	focus    = "Contact: <sip:call-81@mc.example;gr=5f2a>;isfocus\n"
	prefer   = "P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt\n"
	accept   = "Accept-Contact: *;+g.3gpp.mcptt;require;explicit\nAccept-Contact: *;" + icsi + ";require;explicit\n" + prefer
	forever  = "Expires: 4294967295\n"
	clientID = "<mcptt-client-id><mcpttString>" + annID + "</mcpttString></mcptt-client-id>"
	groupID  = `<mcptt-request-uri type="Normal"><mcpttURI>sip:fire@mc.example</mcpttURI></mcptt-request-uri>`
	token    = "<mcptt-access-token><mcpttString>secret</mcpttString></mcptt-access-token>"
	kind     = "<session-type>prearranged</session-type>"
	caller   = "<mcptt-calling-user-id>sip:bob@mc.example</mcptt-calling-user-id><mcptt-calling-group-id>sip:fire@mc.example</mcptt-calling-group-id>"
	noAlert  = "<alert-ind>false</alert-ind>"
	index    = `<selected-user-profile-index xmlns="urn:3gpp:mcsSettings:1.0"><user-profile-index>1</user-profile-index></selected-user-profile-index>`
	callee   = `<entry uri="sip:bob@mc.example"/>`
	location = "--b\nContent-Type: application/vnd.3gpp.mcptt-location-info+xml\n\n<location-info/>\n"
	declined = "Warning: 399 ann \"110 user declined the call invitation\"\n"

	// Floor messages are the subtype's octet, and then the fields.
	noLocation   = "\x13\x01\x00\x00"
	floorRequest = "\x00" + "\x00\x02\x05\x00" + noLocation
	floorGranted = "\x01" + "\x0e\x06\x00\x00\x00\x07\x00\x00"
	floorTaken   = "\x02"
	floorRelease = "\x04"
	floorIdle    = "\x05"
	floorRevoke  = "\x06" + "\x02\x02\x00\x04"
	floorQueued  = "\x09" + "\x03\x02\x01\x05"
	idleAck      = "\x0a" + "\x0a\x02\x00\x00" + "\x0c\x02\x05\x00"
)

func part(contentType, text string) string {
	return "--b\nContent-Type: " + contentType + "\n\n" + text + "\n"
}

func info(params string) string {
	return part("application/vnd.3gpp.mcptt-info+xml", `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>`+params+"</mcptt-Params></mcpttinfo>")
}

func description(host string, port int, parameters string) string {
	return part("application/sdp", fmt.Sprintf("v=0\no=- 1 1 IN IP4 %[1]s\ns=-\nc=IN IP4 %[1]s\nt=0 0\nm=audio %d RTP/AVP 99\na=rtpmap:99 AMR-WB/16000\n"+
		"m=application %d udp MCPTT\na=fmtp:MCPTT %s\n", host, port, port+2, parameters))
}

type story []step

// exchange adds a request and its responses, each as "status", headers and parts with | between.
// Their steps are named name, and name and the status.
func (s *story) exchange(name string, up bool, line, id string, sequence int, request string, responses ...string) {
	from, to := "<sip:ann@ims.example>;tag=a", "<sip:ptt@mc.example>"
	toTag := ";tag=s"
	if !up {
		from, to, toTag = to+toTag, "<sip:ann@ims.example>", ";tag=a"
	}
	method, _, _ := strings.Cut(line, " ")
	if method == "REGISTER" {
		to = "<sip:ann@ims.example>"
	}
	if sequence > 1 {
		to, toTag = to+toTag, ""
	}
	text := func(first, tag, content string) string {
		headers, parts, _ := strings.Cut(content, "|")
		if parts != "" {
			headers, parts = headers+"Content-Type: multipart/mixed;boundary=b\n", parts+"--b--\n"
		}
		return fmt.Sprintf("%s\nFrom: %s\nTo: %s%s\nCall-ID: %s\nCSeq: %d %s\n%s\n%s", first, from, to, tag, id, sequence, method, headers, parts)
	}
	*s = append(*s, step{name: name, wait: 50 * ms, up: up, sip: text(line+" SIP/2.0", "", request)})
	for _, r := range responses {
		*s = append(*s, step{name: name + " " + r[:3], wait: 40 * ms, up: !up, sip: text("SIP/2.0 "+r[:3]+" Reason", toTag, r[3:])})
	}
}

func rightStory() story {
	var s story
	const psi, identity = " sip:ptt@mc.example", " sip:call-81@mc.example;gr=5f2a"
	const ann = " sip:ann@192.0.2.1:5070"
	ours := func(parameters string) string { return description("192.0.2.1", 6000, parameters) }
	theirs := func(parameters string) string { return description("192.0.2.9", 7000, parameters) }
	offer, answer := ours("mc_queueing;mc_priority=7"), "200"+focus+"|"+theirs("mc_queueing;mc_priority=5")
	add := func(steps ...step) { s = append(s, steps...) }
	floor := func(name string, up bool, data string) { add(step{name: name, wait: 30 * ms, up: up, floor: data}) }
	rest := func() { add(step{wait: 3 * time.Second}) }

	s.exchange("register", true, "REGISTER sip:ims.example", "r", 1, contact, "200")
	s.exchange("settings", true, "PUBLISH"+psi, "p1", 1, prefer+"Event: poc-settings\n"+forever+"|"+info(token+clientID)+
		part("application/poc-settings+xml", "<poc-settings><entity>"+index+"</entity></poc-settings>"), "200")
	s.exchange("affiliate", true, "PUBLISH"+psi, "p2", 1, prefer+"Event: presence\n"+forever+"|"+info(clientID), "200")

	s.exchange("invite", true, "INVITE"+psi, "c1", 1, contact+accept+"|"+offer+info(kind+groupID+clientID), answer)
	floor("idle", false, "\x15")
	floor("ack", true, idleAck)
	rest()
	floor("request", true, floorRequest)
	floor("granted", false, floorGranted)
	add(step{name: "talk", up: true, voice: 20, ssrc: 7})
	floor("release", true, floorRelease)
	add(step{name: "last words", up: true, voice: 2, ssrc: 7, unmarked: true})
	floor("idle again", false, floorIdle)
	rest()
	floor("", false, floorTaken)
	floor("", true, floorRequest)
	floor("", false, floorQueued)
	rest()
	floor("", false, floorGranted)
	add(step{name: "turn", up: true, voice: 5, ssrc: 7})
	floor("", false, floorRevoke)
	add(step{name: "revoked", up: true, voice: 1, ssrc: 7, unmarked: true})
	floor("turn ends", true, floorRelease)
	rest()
	floor("", false, floorIdle)

	s.exchange("upgrade", true, "INVITE"+identity, "c1", 2, contact+"Resource-Priority: mcpttp.15\n|"+offer+info("<emergency-ind>true</emergency-ind>"+noAlert),
		strings.Replace(answer, "|", "Warning: 399 mc \"149 SIP INFO request pending\"\n|", 1))
	s.exchange("info", false, "INFO"+ann, "c1", 2, "|"+info(noAlert), "200")
	s.exchange("cancel", true, "INVITE"+identity, "c1", 3, contact+"Resource-Priority: mcpttp.0\n|"+offer+info("<emergency-ind>false</emergency-ind>"), answer)
	rest()
	floor("", true, floorRequest)
	floor("", false, floorGranted)
	add(step{up: true, voice: 5, ssrc: 7})
	s.exchange("bye", true, "BYE"+identity, "c1", 4, "")
	add(step{name: "after bye", up: true, voice: 1, ssrc: 7, unmarked: true})
	rest()

	s.exchange("rejoin", true, "INVITE"+identity, "c2", 1, contact+accept+"|"+offer+info(kind+groupID+clientID), answer)
	floor("taken", false, floorTaken)
	add(step{name: "listen", voice: 3, ssrc: 9, unmarked: true})
	rest()
	s.exchange("", false, "BYE"+ann, "c2", 2, "", "200")

	s.exchange("alert", true, "MESSAGE"+psi, "m1", 1, accept+"|"+info(groupID+"<alert-ind>true</alert-ind>"+clientID)+location, "200")
	s.exchange("receipt", false, "MESSAGE"+ann, "m2", 1, "|"+info("<alert-ind>true</alert-ind>"+clientID+"<alert-ind-rcvd>true</alert-ind-rcvd>"), "200")
	s.exchange("", false, "MESSAGE"+ann, "m3", 1, "|"+info(caller+"<alert-ind>true</alert-ind>"), "200")

	s.exchange("private", true, "INVITE"+psi, "c3", 1, contact+accept+"|"+offer+info("<session-type>private</session-type>")+
		part("application/resource-lists+xml", "<resource-lists><list>"+callee+"</list></resource-lists>"), "180", "480")
	invitation := focus + "Answer-Mode: Manual\n|" + theirs("mc_priority=5") + info(kind+caller)
	s.exchange("unwanted", false, "INVITE"+ann, "c4", 1, invitation, "180"+contact, "480"+contact+declined)
	s.exchange("invited", false, "INVITE"+ann, "c5", 1, invitation, "180"+contact, "200"+contact+"|"+ours("mc_priority=5;mc_floor_ssrc=3"))
	floor("", false, floorIdle)
	rest()
	s.exchange("", true, "BYE"+identity, "c5", 2, "", "200")

	// An ordinary call of the same phone breaks most of the rules.
	s.exchange("", true, "INVITE sip:mum@ims.example", "v", 1, contact+"Answer-Mode: Manual\n", "180", "480")
	return s
}

// vantage is a way to capture the story.
type vantage struct {
	name string
	// proxy puts one between the two, whose client's side or server's side may be left out.
	proxy, noNear, noFar bool
	// every is applied to each SIP text.
	every *strings.Replacer
	// twice retransmits every SIP message, and oneHost gives both ends the client's address.
	tcp, twice, oneHost bool
}

func (v vantage) hosts() (client, server netip.Addr) {
	if client, server = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.9"); v.oneHost {
		return client, client
	}
	return client, server
}

func (s story) frames(v vantage) []seen {
	client, server := v.hosts()
	var frames []seen
	now, sequence := time.Unix(1767268800, 0), map[uint32]uint16{}
	send := func(protocol wire.Protocol, up bool, from, to netip.AddrPort, data []byte) {
		if !up {
			from, to = to, from
		}
		p := call.Packet{From: from, To: to, Data: data, TTL: 64}
		if v.tcp && protocol == wire.SIP {
			p.Transport = wire.TCP
		}
		frames = append(frames, seen{now, &call.Frame{Packet: p, Protocol: protocol}})
	}
	at := netip.AddrPortFrom
	for _, st := range s {
		now = now.Add(st.wait)
		if st.floor != "" {
			data := append([]byte{0x80 | st.floor[0], 204, 0, byte(2 + len(st.floor)/4), 0, 0, 0, 7}, "MCPT"+st.floor[1:]...)
			send(wire.Floor, st.up, at(client, 6002), at(server, 7002), data)
		}
		for i := range st.voice {
			sequence[st.ssrc]++
			data := binary.BigEndian.AppendUint16([]byte{0x80, 99}, sequence[st.ssrc])
			data = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(data, 320*uint32(sequence[st.ssrc])), st.ssrc)
			if i == 0 && !st.unmarked {
				data[1] |= 0x80
			}
			now = now.Add(20 * ms)
			send(wire.RTP, st.up, at(client, 6000), at(server, 7000), append(data, make([]byte, 33)...))
		}
		if st.sip == "" {
			continue
		}
		ends := []netip.AddrPort{at(client, 5070), at(server, 5060)}
		if v.proxy {
			ends = slices.Insert(ends, 1, netip.MustParseAddrPort("192.0.2.5:5060"))
		}
		for n := range len(ends) - 1 {
			hop := n
			if !st.up {
				hop = len(ends) - 2 - n
			}
			if now = now.Add(ms); v.noNear && hop == 0 || v.noFar && hop == 1 {
				continue
			}
			data := v.dress(st, ends, hop)
			if send(wire.SIP, st.up, ends[hop], ends[hop+1], data); v.twice {
				send(wire.SIP, st.up, ends[hop], ends[hop+1], data)
			}
		}
	}
	return append(frames, seen{now.Add(time.Minute), frames[0].Frame})
}

// dress gives a SIP text the headers that it has on a hop.
func (v vantage) dress(st step, ends []netip.AddrPort, hop int) []byte {
	first, rest, _ := strings.Cut(st.sip, "\n")
	response := strings.HasPrefix(first, "SIP/")
	path := slices.Clone(ends[hop+1:])
	if st.up != response {
		path = slices.Clone(ends[:hop+1])
		slices.Reverse(path)
	}
	for _, at := range path {
		first += "\nVia: SIP/2.0/UDP " + at.String() + ";branch=z9hG4bK1"
	}
	if len(path) > 1 || v.proxy && response {
		first += "\nRecord-Route: <sip:192.0.2.5;lr>"
	}
	if len(path) > 1 {
		rest = strings.Replace(rest, "P-Preferred-Service", "P-Asserted-Service", 1)
	}
	text := first + "\n" + rest
	if v.every != nil {
		text = v.every.Replace(text)
	}
	if v.oneHost {
		text = strings.ReplaceAll(text, "192.0.2.9", "192.0.2.1")
	}
	head, body, _ := strings.Cut(strings.ReplaceAll(text, "\n", "\r\n"), "\r\n\r\n")
	return fmt.Appendf(nil, "%s\r\nContent-Length: %d\r\n\r\n%s", head, len(body), body)
}
