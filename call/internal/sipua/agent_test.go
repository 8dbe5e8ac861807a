package sipua_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"talkaround/call/internal/sipua"
	"talkaround/call/internal/sipua/siptest"
	"talkaround/wire/sipmsg"
)

const sec = time.Second

// rig is an agent with one dialog. It answers the peer's requests with 200, but
// lets an INVITE wait.
type rig struct {
	*siptest.Far
	agent  *sipua.Agent
	dialog *sipua.Dialog
	// outcomes has the status of each request's outcome, or 0 for a timeout.
	outcomes []int
	last     *sipmsg.Message
	asked    []*sipua.Incoming
}

func newRig(t *testing.T) *rig {
	r := &rig{Far: siptest.New(t)}
	take := func(in *sipua.Incoming) {
		if r.asked = append(r.asked, in); in.Method != "INVITE" {
			in.Respond(200, sipua.Content{})
		}
	}
	r.agent = &sipua.Agent{
		Env: r.Env, Local: netip.MustParseAddrPort("192.0.2.2:5070"), Timeout: 4 * sec, Username: "ann", Password: "secret",
		Redirects: true, Send: r.Send, OnRequest: take,
	}
	r.Deliver = r.agent.Receive
	r.dialog = r.agent.Dial(siptest.Peer, "sip:mcptt@example.org", "sip:ann@example.org", "sip:mcptt@example.org")
	r.dialog.OnRequest = take
	return r
}

func (r *rig) request(method string, parts ...sipmsg.Part) siptest.Sent {
	r.Helper()
	r.dialog.Request(method, sipua.Content{Parts: parts}, func(m *sipmsg.Message) {
		if r.last = m; m == nil {
			m = new(sipmsg.Message)
		}
		r.outcomes = append(r.outcomes, m.Status)
	})
	return r.Expect(method)
}

func times(all []siptest.Sent) (at []time.Duration) {
	for _, s := range all {
		at = append(at, s.At)
	}
	return at
}

func TestRepeats_RFC3261_17_1(t *testing.T) {
	for method, want := range map[string]string{"INVITE": "[500ms 1.5s 3.5s 7.5s 15.5s]", "MESSAGE": "[500ms 1.5s 3.5s 7.5s 11.5s 15.5s]"} {
		r := newRig(t)
		r.agent.Timeout = 16 * sec
		r.request(method)
		r.Wait(time.Minute)
		r.Equal(method, times(r.Take(method)), want)
		r.Equal("outcomes", r.outcomes, "[0]")
		r.ExpectNo("CANCEL")
	}
}

func TestALateAnswerIsAcknowledgedAndEnded(t *testing.T) {
	for name, giveUp := range map[string]func(*rig){
		"timeout":   func(r *rig) { r.Wait(10 * sec) },
		"hung up":   func(r *rig) { r.dialog.HangUp() },
		"abandoned": func(r *rig) { r.dialog.Abandon() },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			invite := r.request("INVITE")
			giveUp(r)
			r.ExpectNo("CANCEL") // RFC 3261 9.1
			r.Reply(invite, 100)
			r.Equal("the CANCEL's branch", r.Expect("CANCEL").Branch(), invite.Branch())
			for range 2 {
				r.Reply(invite, 200, "m: <sip:call@192.0.2.9>")
				r.Equal("the ACK's URI", r.Expect("ACK").URI, "sip:call@192.0.2.9")
			}
			r.Equal("the BYE's CSeq", r.Expect("BYE").Get("CSeq"), "2 BYE")
			r.Equal("told of the 200", r.last != nil, false)
		})
	}
}

func TestAnInviteThatRingsForEverIsCancelled(t *testing.T) {
	r := newRig(t)
	invite := r.request("INVITE")
	for range 4 {
		r.ExpectNo("CANCEL")
		r.Reply(invite, 180)
		r.Wait(8 * sec)
	}
	r.Reply(r.Expect("CANCEL"), 200)
	r.Reply(invite, 487)
	r.Equal("the ACK's branch", r.Expect("ACK").Branch(), invite.Branch())
	r.Equal("outcomes", r.outcomes, "[0]")
}

func TestRingingMayBeAllowedLonger(t *testing.T) {
	r := newRig(t)
	r.agent.Ring = time.Minute
	r.Reply(r.request("INVITE"), 180)
	r.Wait(time.Minute)
	r.Equal("the CANCEL's time", r.Expect("CANCEL").At, time.Minute)
}

func TestASecondAnswererIsEnded_RFC3261_13_2_2_4(t *testing.T) {
	r := newRig(t)
	invite := r.request("INVITE")
	r.Reply(invite, 200, "m: <sip:one@192.0.2.8>")
	r.Expect("ACK")
	r.ReplyAs("two", invite, 200, "m: <sip:two@192.0.2.9>")
	for _, s := range []siptest.Sent{r.Expect("ACK"), r.Expect("BYE")} {
		r.Equal(s.Method, s.URI+" "+s.Get("To"), "sip:two@192.0.2.9 <sip:mcptt@example.org>;tag=two")
	}
	_ = r.Write("BYE sip:ann@192.0.2.2 SIP/2.0", "v: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bKx", "f: <sip:x@y>;tag=two",
		"t: "+invite.Get("From"), "i: "+invite.Get("Call-ID"), "CSeq: 1 BYE")
	r.Equal("the answer to its BYE", r.Expect("").Status, 481)
	r.Equal("the call's target", r.request("INFO").URI, "sip:one@192.0.2.8")
	r.Equal("outcomes", r.outcomes, "[200]")
}

func TestRouteSets_RFC3261_12_2_1_1(t *testing.T) {
	for recorded, want := range map[string]string{
		"<sip:p2;lr>,\n <sip:p1;LR=on>": "sip:call@far <sip:p1;LR=on>, <sip:p2;lr>",
		"<sip:p2;lr>, <sip:strict>":     "sip:strict <sip:p2;lr>, <sip:call@far>",
	} {
		r := newRig(t)
		r.dialog.Peer.Route = "<sip:orig;lr>"
		invite := r.request("INVITE")
		r.Equal("the first route", invite.List("Route"), "<sip:orig;lr>")
		r.Reply(invite, 200, "m: <sip:call@far>", "Record-Route: "+recorded)
		for _, s := range []siptest.Sent{r.Expect("ACK"), r.request("BYE")} {
			r.Equal(s.Method, s.URI+" "+s.List("Route"), want)
		}
	}
}

func TestTargetRefreshAndOrder_RFC3261_12_2(t *testing.T) {
	r := newRig(t)
	invite := r.request("INVITE")
	r.Reply(invite, 200, "m: <sip:a@far>")
	r.Ask(invite, "UPDATE", "m: <sip:b@far>", "Record-Route: <sip:late;lr>")
	r.Ask(invite, "INFO", "m: <sip:no@far>")
	r.Ask(invite, "INVITE", "m: <sip:refused@far>")
	r.asked[2].Respond(488, sipua.Content{})
	update := r.request("UPDATE")
	r.Equal("after their UPDATE", update.URI+update.Get("Route"), "sip:b@far")
	r.Reply(update, 200, "m: <sip:c@far>")
	r.Equal("after ours", r.request("INFO").URI, "sip:c@far")

	r.Take("")
	_ = r.Write("BYE sip:ann@192.0.2.2 SIP/2.0", "v: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bKx", "f: <sip:x@y>;tag=far",
		"t: "+invite.Get("From"), "i: "+invite.Get("Call-ID"), "CSeq: 2 BYE")
	r.Equal("an old CSeq", r.Expect("").Status, 500)
}

func TestRedirection_RFC3261_8_1_3_4(t *testing.T) {
	r := newRig(t)
	r.Reply(r.request("INVITE"), 302, "m: <mailto:x@y>, <sip:other@example.org>")
	r.Expect("ACK")
	again := r.Expect("INVITE")
	r.Equal("the new INVITE", again.URI+" "+again.Get("CSeq"), "sip:other@example.org 2 INVITE")
	r.Reply(again, 302, "m: <sip:mcptt@EXAMPLE.org>")
	r.ExpectNo("INVITE")
	r.Equal("outcomes", r.outcomes, "[302]")
}

func TestAReliableProvisionalResponse_RFC3262_4(t *testing.T) {
	r := newRig(t)
	invite := r.request("INVITE")
	for range 2 {
		r.Reply(invite, 183, "Require: timer, 100rel", "RSeq: 7", "m: <sip:early@far>", "c: application/sdp", "\nv=0")
	}
	prack := r.Expect("PRACK")
	r.Equal("PRACK", []string{prack.URI, prack.Get("RAck"), prack.Get("CSeq")}, "[sip:early@far 7 1 INVITE 2 PRACK]")
	r.Reply(invite, 200)
	r.Equal("the answer", string(r.last.Part(sipmsg.SDPType)), "v=0")
	r.Equal("the next CSeq", r.request("BYE").Get("CSeq"), "3 BYE")
}

func TestALongRequestTakesTCP_RFC3261_18_1_1(t *testing.T) {
	r := newRig(t)
	r.agent.Connects = true
	carried := func(s siptest.Sent) string { return fmt.Sprint(s.To.Stream, " ", s.Get("Via")[:11]) }
	long := sipmsg.Part{Type: "text/plain", Data: []byte(strings.Repeat("x", 1300))}
	r.Equal("short", carried(r.request("INFO")), "false SIP/2.0/UDP")
	r.Equal("long", carried(r.request("MESSAGE", long)), "true SIP/2.0/TCP")
	r.agent.StreamFailed(siptest.Peer.Address)
	r.Equal("once refused", carried(r.Expect("MESSAGE")), "false SIP/2.0/UDP")
	r.Equal("the next", carried(r.request("MESSAGE", long)), "false SIP/2.0/UDP")
}

func TestAResponseForAProxyIsIgnored_RFC3261_8_1_3_3(t *testing.T) {
	r := newRig(t)
	r.Reply(r.request("MESSAGE"), 200, "Via: SIP/2.0/UDP other;branch=z9hG4bKo")
	r.Equal("outcomes", r.outcomes, "[]")
}

func incoming(first, via, cseq string, more ...string) []string {
	return append([]string{first + " SIP/2.0", "v: SIP/2.0/UDP " + via, "f: <sip:x@y>;tag=x", "t: <sip:ann@example.org>", "i: c", "CSeq: " + cseq}, more...)
}

func TestRefusals_RFC3261_8_2(t *testing.T) {
	for _, c := range []struct {
		first, cseq, more string
		status            int
		header, value     string
	}{
		{"MESSAGE sip:a@b", "1 INFO", "s: x", 400, "", ""},
		{"MESSAGE im:a@b", "1 MESSAGE", "s: x", 416, "", ""},
		{"INVITE sip:a@b", "1 INVITE", "Require: Timer, 100rel\nRequire: precondition", 420, "Unsupported", "100rel, precondition"},
		{"MESSAGE sip:a@b", "1 MESSAGE", "e: br\nc: text/plain\n\nx", 415, "Accept-Encoding", "gzip"},
		{"INVITE sip:a@b", "1 INVITE", "c: text/html\n\nx", 415, "Accept", "application/sdp"},
		{"CANCEL sip:a@b", "1 CANCEL", "Require: anything", 481, "", ""},
	} {
		r := newRig(t)
		err := r.Write(incoming(c.first, "192.0.2.1;branch=z9hG4bK1", c.cseq, c.more)...)
		if got := r.Expect(""); got.Status != c.status || !strings.HasPrefix(got.Get(c.header), c.value) || err == nil || r.asked != nil {
			t.Errorf("%v: got %v and the cause %v", c, got.Message, err)
		}
	}
}

func TestAnIncomingInvite_RFC3261_17_2_1(t *testing.T) {
	r := newRig(t)
	r.Deliver = func(from sipua.Peer, m *sipmsg.Message) error {
		from.Stream = true
		return r.agent.Receive(from, m)
	}
	send := func(method, branch string) {
		_ = r.Write(incoming(method+" sip:a@b", "192.0.2.1;branch=z9hG4bK"+branch, "1 "+method)...)
	}
	for _, step := range []struct {
		method, branch string
		status         int
	}{{"INVITE", "1", 100}, {"INVITE", "2", 482}, {"INVITE", "1", 100}, {"CANCEL", "3", 481}} {
		send(step.method, step.branch)
		r.Equal(fmt.Sprint(step), r.Expect("").Status, step.status)
	}
	r.Equal("INVITEs passed on", len(r.asked), 1)
	r.asked[0].Accept()
	r.asked[0].Respond(200, sipua.Content{})
	send("ACK", "2") // of the 482
	r.Wait(2 * sec)
	answers := r.Take("")
	r.Equal("the 200, even over TCP", times(answers), "[0s 500ms 1.5s]")
	_ = r.Write("ACK sip:a@b SIP/2.0", "v: SIP/2.0/TCP h;branch=z9hG4bK4", "f: <sip:x@y>;tag=x", "t: "+answers[0].Get("To"), "i: c", "CSeq: 1 ACK")
	r.Wait(time.Minute)
	r.ExpectNo("")
}

func TestWhereResponsesGo_RFC3581(t *testing.T) {
	for via, want := range map[string]string{
		"192.0.2.1:5080;branch=z9hG4bK1":      "5080 192.0.2.1:5080;branch=z9hG4bK1",
		"far.example : 5080;branch=z9hG4bK1":  "5080 far.example : 5080;branch=z9hG4bK1;received=192.0.2.1",
		"10.0.0.1:5080; RPORT;branch=z9hG4bK": "5060 10.0.0.1:5080;received=192.0.2.1;rport=5060;branch=z9hG4bK",
	} {
		r := newRig(t)
		_ = r.Write(incoming("OPTIONS sip:a@b", via, "1 OPTIONS")...)
		got := r.Expect("")
		r.Equal(via, fmt.Sprint(got.To.Address.Port(), strings.TrimPrefix(got.Get("Via"), "SIP/2.0/UDP")), want)
	}
}
