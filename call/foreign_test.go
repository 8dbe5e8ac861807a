package call_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/wire/floor"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

var foreignAddress = netip.MustParseAddrPort("127.0.0.200:5060")

const identity = "sip:call-81@mc.example;gr=5f2a"

// foreign is a scripted server that shares no logic with ours. It grants
// whatever is asked, unless answer takes the request.
type foreign struct {
	*air.Node
	w        *world
	client   netip.AddrPort
	received []*sipmsg.Message
	// answer may change the 200, or return false to send nothing.
	answer        func(request, response *sipmsg.Message) bool
	subscriptions map[bool]*sipmsg.Message
	sequence      int
}

func withForeign(t *testing.T, options ...option) (*world, *radio, *foreign) {
	w := newWorld(t)
	w.server = foreignAddress
	f := &foreign{w: w, subscriptions: map[bool]*sipmsg.Message{}}
	f.Node = w.AddRemote(foreignAddress.Addr(), func(p call.Packet) {
		if m, err := sipmsg.Parse(p.Data); err == nil {
			f.client, f.received = p.From, append(f.received, m)
			if m.Method != "" && m.Method != "ACK" {
				f.serve(m)
			}
		}
	})
	return w, w.add("alice", options...), f
}

func onlineWithForeign(t *testing.T) (*world, *radio, *foreign) {
	w, alice, f := withForeign(t)
	alice.then("online")
	w.Run(sec)
	return w, alice, f
}

func (f *foreign) send(m *sipmsg.Message) {
	f.w.Send(f.Node, call.Packet{From: foreignAddress, To: f.client, Data: f.w.encode(m)})
}

func (f *foreign) sdp() sipmsg.Part {
	return sipmsg.Part{Type: "application/sdp", Data: []byte(groupSDP(foreignAddress.Addr(), 7000))}
}

// sdpWith is the server's SDP with some text replaced, given as old and new in turn.
func (f *foreign) sdpWith(changes ...string) sipmsg.Part {
	p := f.sdp()
	p.Data = []byte(strings.NewReplacer(changes...).Replace(string(p.Data)))
	return p
}

func infoPart(i mcxml.Info) sipmsg.Part { return sipmsg.Part{Type: mcxml.InfoType, Data: i.Marshal()} }

func (f *foreign) serve(m *sipmsg.Message) {
	r := &sipmsg.Message{Status: 200, Reason: "OK"}
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		r.Add(name, m.Get(name))
	}
	r.Set("To", strings.TrimSuffix(m.Get("To"), ";tag=s")+";tag=s")
	if m.Method == "INVITE" {
		r.Add("Contact", "<"+identity+">;isfocus")
		r.SetParts(f.sdp())
	}
	if f.answer != nil && !f.answer(m, r) {
		return
	}
	f.send(r)
	if m.Method == "SUBSCRIBE" {
		f.subscriptions[strings.Contains(string(m.Body), "functional-alias")] = m
	}
	if p, err := mcxml.ParsePresence(m.Part(mcxml.PresenceType)); err == nil && r.Status == 200 {
		f.within(f.subscriptions[p.ForAlias], "NOTIFY", sipmsg.Part{Type: mcxml.PresenceType, Data: p.Marshal()})
	}
}

// request makes a request in the dialog that the client began, or with nil in a new one.
func (f *foreign) request(began *sipmsg.Message, method string) *sipmsg.Message {
	f.sequence++
	m := &sipmsg.Message{Method: method, URI: "sip:alice@127.0.0.2:5070"}
	to, callID := "<"+id("alice")+">", fmt.Sprint("call-", f.sequence)
	if began != nil {
		to, callID = began.Get("From"), began.Get("Call-ID")
	}
	m.Add("Via", fmt.Sprintf("SIP/2.0/UDP 127.0.0.200;branch=z9hG4bK%d", f.sequence))
	m.Add("From", "<sip:mcptt@example.org>;tag=s")
	m.Add("To", to)
	m.Add("Call-ID", callID)
	m.Add("CSeq", fmt.Sprint(f.sequence, " ", method))
	m.Add("Contact", "<"+identity+">;isfocus")
	return m
}

// within sends a request, and no time passes.
func (f *foreign) within(began *sipmsg.Message, method string, parts ...sipmsg.Part) {
	m := f.request(began, method)
	m.SetParts(parts...)
	f.send(m)
}

// invite sends an INVITE with more headers, given as name and value in turn, and
// returns the latest response. It acknowledges a final response to an offer.
func (f *foreign) invite(began *sipmsg.Message, headers []string, parts ...sipmsg.Part) *sipmsg.Message {
	m := f.request(began, "INVITE")
	for i := 0; i < len(headers); i += 2 {
		m.Add(headers[i], headers[i+1])
	}
	m.SetParts(parts...)
	f.send(m)
	f.w.Run(10 * ms)
	r := f.last("")
	if r.Status >= 200 && len(m.Part(sipmsg.SDPType)) > 0 {
		f.ack(r)
	}
	return r
}

func (f *foreign) ack(r *sipmsg.Message, parts ...sipmsg.Part) {
	m := &sipmsg.Message{Method: "ACK", URI: "sip:alice@127.0.0.2:5070"}
	for _, name := range []string{"Via", "From", "To", "Call-ID"} {
		m.Add(name, r.Get(name))
	}
	sequence, _ := r.CSeq()
	m.Add("CSeq", fmt.Sprint(sequence, " ACK"))
	m.SetParts(parts...)
	f.send(m)
	f.w.Run(10 * ms)
}

func (f *foreign) floor(m floor.Message) {
	m.OnNetwork, m.SSRC = true, 1
	f.w.Send(f.Node, call.Packet{
		From: netip.AddrPortFrom(foreignAddress.Addr(), 7002), To: netip.AddrPortFrom(f.client.Addr(), 5074), Data: f.w.encode(&m),
	})
}

func (f *foreign) all(method string) []*sipmsg.Message {
	return slices.DeleteFunc(slices.Clone(f.received), func(m *sipmsg.Message) bool { return m.Method != method })
}

func (f *foreign) last(method string) *sipmsg.Message {
	f.w.t.Helper()
	all := f.all(method)
	if len(all) == 0 {
		f.w.fail("the server got no %s", method)
	}
	return all[len(all)-1]
}

func (f *foreign) onInvite(change func(request, response *sipmsg.Message) bool) {
	f.answer = func(m, r *sipmsg.Message) bool { return m.Method != "INVITE" || change(m, r) }
}
