package server

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire/floor"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	service = "sip:mcptt@example.org"
	north   = "sip:fire-north@example.org"
	south   = "sip:fire-south@example.org"
	engine  = "sip:engine5@example.org"

	endless = "Event: presence\nExpires: 4294967295\n"
	tags    = "Accept-Contact: *;+g.3gpp.mcptt;require;explicit\n" +
		`Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit` + "\n"

	plainAudio = "m=audio 6000 RTP/AVP 99\na=rtpmap:99 AMR-WB/16000\n"

	emergencyOn  = "<emergency-ind>true</emergency-ind><alert-ind>false</alert-ind>"
	emergencyOff = "<emergency-ind>false</emergency-ind>"
	perilOn      = "<imminentperil-ind>true</imminentperil-ind>"
	perilOff     = "<imminentperil-ind>false</imminentperil-ind>"
	asEngine     = `<anyExt><functional-alias-URI type="Normal"><mcpttURI>` + engine + "</mcpttURI></functional-alias-URI></anyExt>"
)

var (
	sipPort   = netip.MustParseAddrPort("127.0.0.1:5060")
	voicePort = netip.MustParseAddrPort("127.0.0.1:5062")
	floorPort = netip.MustParseAddrPort("127.0.0.1:5064")
)

// lab is a server on virtual time, with all that it has sent and not been asked for.
type lab struct {
	testing.TB
	*Server
	now     call.Instant
	sent    []call.Packet
	events  []call.Event
	clients byte
	serial  int
}

func newLab(t testing.TB, changes ...func(*Config)) *lab {
	c := Config{Profile: profile.Builtin("sip:server@example.org"), SIP: sipPort, Voice: voicePort, Floor: floorPort, Seed: 1}
	for _, change := range changes {
		change(&c)
	}
	s, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return &lab{TB: t, Server: s}
}

func (l *lab) keep(out call.Output) {
	l.sent, l.events = append(l.sent, out.Packets...), append(l.events, out.Events...)
}

func (l *lab) wait(d time.Duration) {
	end := l.now.Mono + d
	for at, ok := l.Deadline(); ok && at <= end; at, ok = l.Deadline() {
		l.now.Mono = at
		l.keep(l.Advance(l.now))
	}
	l.now.Mono = end
}

func (l *lab) said(text string) {
	l.Helper()
	if !slices.ContainsFunc(l.events, func(e call.Event) bool { return strings.Contains(e.Text, text) }) {
		l.Errorf("no event says %q", text)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// client writes its SIP by hand.
type client struct {
	*lab
	id      string
	address netip.Addr
	stream  bool
	// audio is the m= line and its attributes.
	audio string
	// from, to, callID and identity are those of its call.
	from, to, callID, identity string
}

func (l *lab) client(name string) *client {
	l.clients++
	return &client{
		lab: l, id: "sip:" + name + "@example.org", address: netip.AddrFrom4([4]byte{127, 0, 1, l.clients}),
		audio: plainAudio,
	}
}

// member is a client that is registered and affiliated.
func (l *lab) member(name string) *client {
	c := l.client(name)
	c.want(c.register(""), 200, 0)
	c.want(c.affiliate(north), 200, 0)
	return c
}

func (c *client) at(port uint16) netip.AddrPort { return netip.AddrPortFrom(c.address, port) }

// take removes and returns what was sent to one of the client's ports.
func (c *client) take(port uint16, wanted func([]byte) bool) (taken [][]byte) {
	c.sent = slices.DeleteFunc(c.sent, func(p call.Packet) bool {
		if p.To != c.at(port) || wanted != nil && !wanted(p.Data) {
			return false
		}
		taken = append(taken, p.Data)
		return true
	})
	return taken
}

// got takes the SIP that opens so, and returns the last of it or nil.
func (c *client) got(opening string) (m *sipmsg.Message) {
	c.Helper()
	for _, b := range c.take(5070, func(b []byte) bool { return strings.HasPrefix(string(b), opening) }) {
		var err error
		if m, err = sipmsg.Parse(b); err != nil {
			c.Fatal(err)
		}
	}
	return m
}

func (c *client) expect(method string) *sipmsg.Message {
	c.Helper()
	m := c.got(method + " ")
	if m == nil {
		c.Fatalf("%s got no %s", c.id, method)
	}
	return m
}

func (c *client) expectNo(method string) {
	c.Helper()
	if c.got(method+" ") != nil {
		c.Fatalf("%s got an unexpected %s", c.id, method)
	}
}

func text(head string, parts ...string) []byte {
	body := ""
	if len(parts) > 0 {
		head += "Content-Type: multipart/mixed;boundary=b1\n"
		body = strings.ReplaceAll("--b1\n"+strings.Join(parts, "\n--b1\n")+"\n--b1--\n", "\n", "\r\n")
	}
	return fmt.Appendf(nil, "%sContent-Length: %d\r\n\r\n%s", strings.ReplaceAll(head, "\n", "\r\n"), len(body), body)
}

func (c *client) write(data []byte) {
	p := call.Packet{From: c.at(5070), To: sipPort, Data: data}
	if c.stream {
		c.keep(c.ReceiveStream(c.now, p))
	} else {
		c.keep(c.Receive(c.now, p))
	}
}

func (c *client) compose(method, uri, dialog, headers string, parts ...string) []byte {
	c.serial++
	if dialog == "" {
		dialog = fmt.Sprintf("From: <%s>;tag=t%d\nTo: <%[1]s>\nCall-ID: c%[2]d\n", c.id, c.serial)
	}
	return text(fmt.Sprintf("%s %s SIP/2.0\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%d\n%sCSeq: %[4]d %[1]s\nContact: <sip:c@%[3]s>\n%[6]s",
		method, uri, c.at(5070), c.serial, dialog, headers), parts...)
}

func dialogOf(from, to, callID string) string {
	return fmt.Sprintf("From: %s\nTo: %s\nCall-ID: %s\n", from, to, callID)
}

func (c *client) ask(method, uri, dialog, headers string, parts ...string) *sipmsg.Message {
	c.Helper()
	c.write(c.compose(method, uri, dialog, headers, parts...))
	return c.expect("SIP/2.0")
}

func (c *client) want(m *sipmsg.Message, status, warning int) *sipmsg.Message {
	c.Helper()
	code := 0
	for _, w := range m.Warnings() {
		code = w.Code
	}
	equal(c, "status and warning", [2]int{m.Status, code}, [2]int{status, warning})
	return m
}

func (c *client) ack(response *sipmsg.Message) *sipmsg.Message {
	n, _ := response.CSeq()
	c.write(text(fmt.Sprintf("ACK %s SIP/2.0\nVia: %s\n%sCSeq: %d ACK\n", service, response.Get("Via"),
		dialogOf(response.Get("From"), response.Get("To"), response.Get("Call-ID")), n)))
	return response
}

func (c *client) reply(m *sipmsg.Message, status int) {
	to, headers := m.Get("To"), ""
	if !strings.Contains(to, ";tag=") {
		to += ";tag=callee"
	}
	var parts []string
	if m.Method == "INVITE" && status == 200 {
		c.from, c.to, c.callID, c.identity = to, m.Get("From"), m.Get("Call-ID"), sipmsg.URI(m.Get("Contact"))
		headers, parts = "Session-Expires: 1800;refresher=uas\n", []string{c.sdp()}
	}
	c.write(text(fmt.Sprintf("SIP/2.0 %d Because\nVia: %s\n%sCSeq: %s\nContact: <sip:c@%s>\n%s", status, m.Get("Via"),
		dialogOf(m.Get("From"), to, m.Get("Call-ID")), m.Get("CSeq"), c.at(5070), headers), parts...))
}

// agree answers the request that it expects with 200.
func (c *client) agree(method string) *sipmsg.Message {
	c.Helper()
	m := c.expect(method)
	c.reply(m, 200)
	return m
}

func (c *client) register(headers string) *sipmsg.Message {
	return c.ask("REGISTER", "sip:example.org", "", headers)
}

func (c *client) presence(status, id string) string {
	return fmt.Sprintf("Content-Type: application/pidf+xml\n\n"+
		`<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="%s"><tuple id="urn:uuid:1"><status>%s</status></tuple>%s</presence>`, c.id, status, id)
}

func (c *client) groups(ids ...string) string {
	const space = `xmlns="urn:3gpp:ns:mcpttPresInfo:1.0"`
	list := ""
	for _, id := range ids {
		list += fmt.Sprintf(`<affiliation %s group="%s"/>`, space, id)
	}
	return c.presence(list, "<p-id "+space+">r17</p-id>")
}

func (c *client) affiliate(ids ...string) *sipmsg.Message {
	return c.ask("PUBLISH", service, "", endless, c.groups(ids...))
}

func (c *client) activate(aliases ...string) {
	list := ""
	for _, id := range aliases {
		list += fmt.Sprintf(`<functionalAlias xmlns="urn:3gpp:ns:mcpttPresInfoFA:1.0" functionalAliasID="%s"/>`, id)
	}
	c.want(c.ask("PUBLISH", service, "", endless, c.presence(list, `<p-id-fa xmlns="urn:3gpp:ns:mcpttPresInfoFA:1.0">a1</p-id-fa>`)), 200, 0)
}

func params(inner string) string {
	return "Content-Type: application/vnd.3gpp.mcptt-info+xml\n\n" +
		`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + inner + "</mcptt-Params></mcpttinfo>"
}

func about(group, more string) string {
	return params(`<session-type>prearranged</session-type><mcptt-request-uri type="Normal"><mcpttURI>` + group + "</mcpttURI></mcptt-request-uri>" + more)
}

func (c *client) sdp() string {
	return fmt.Sprintf("Content-Type: application/sdp\n\nv=0\no=- 1 1 IN IP4 %s\ns=-\nc=IN IP4 %[1]s\nt=0 0\n%s"+
		"m=application 6002 udp MCPTT\na=fmtp:MCPTT mc_priority=9\n", c.address, c.audio)
}

// dial sends an initial INVITE and does not acknowledge its response.
func (c *client) dial(uri, more string) *sipmsg.Message {
	c.Helper()
	m := c.ask("INVITE", uri, "", tags+"Supported: timer\nSession-Expires: 1800\n", c.sdp(), about(north, more))
	if m.Status == 200 {
		c.from, c.to, c.callID, c.identity = m.Get("From"), m.Get("To"), m.Get("Call-ID"), sipmsg.URI(m.Get("Contact"))
	}
	return m
}

func (c *client) invite(uri, more string) *sipmsg.Message { return c.ack(c.dial(uri, more)) }

func (c *client) within(method string, parts ...string) *sipmsg.Message {
	c.Helper()
	return c.ask(method, c.identity, dialogOf(c.from, c.to, c.callID), "", parts...)
}

func (c *client) reinvite(more string) *sipmsg.Message {
	c.Helper()
	return c.ack(c.within("INVITE", c.sdp(), about(north, more)))
}

// threesome is a basic call that ann began, with nothing left unread.
func threesome(t testing.TB, changes ...func(*Config)) (l *lab, ann, bob, cat *client) {
	l = newLab(t, changes...)
	ann, bob, cat = l.member("ann"), l.member("bob"), l.member("cat")
	ann.want(ann.invite(service, ""), 200, 0)
	bob.agree("INVITE")
	cat.agree("INVITE")
	l.sent = nil
	return l, ann, bob, cat
}

func (c *client) info(m *sipmsg.Message) mcxml.Info {
	c.Helper()
	info, err := mcxml.ParseInfo(m.Part(mcxml.InfoType))
	if err != nil {
		c.Fatal(err)
	}
	return info
}

// indicators words a message's indicators, and who is behind them.
func (c *client) indicators(m *sipmsg.Message) string {
	c.Helper()
	info, words := c.info(m), ""
	if info.Emergency != nil {
		words += fmt.Sprintf("emergency=%t ", *info.Emergency)
	}
	if info.Peril != nil {
		words += fmt.Sprintf("peril=%t ", *info.Peril)
	}
	return words + "by " + info.CallingUser
}

func (c *client) ssrc() uint32 { return uint32(c.address.As4()[3]) }

func (c *client) control(m floor.Message) {
	m.OnNetwork, m.SSRC = true, c.ssrc()
	data, err := m.Append(nil)
	if err != nil {
		c.Fatal(err)
	}
	c.keep(c.Receive(c.now, call.Packet{From: c.at(6002), To: floorPort, Data: data}))
}

func (c *client) press(priority uint8) {
	c.control(floor.Message{Type: floor.Request, Priority: priority})
}

// hears takes the client's floor messages, which must be of these types.
func (c *client) hears(types ...floor.Type) (messages []floor.Message) {
	c.Helper()
	var got []floor.Type
	for _, b := range c.take(6002, nil) {
		m, err := floor.Decode(b)
		if err != nil {
			c.Fatal(err)
		}
		messages, got = append(messages, m[0]), append(got, m[0].Type)
	}
	equal(c, "floor messages to "+c.id, fmt.Sprintf("%v", got), fmt.Sprintf("%v", types))
	return messages
}
