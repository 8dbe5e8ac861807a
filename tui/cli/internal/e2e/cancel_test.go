package e2e

import (
	"net"
	"strings"
	"testing"
	"time"

	"talkaround/wire"
)

const mayCancel = "allow = { cancel_peril = true, cancel_emergency = true }"

func TestCallTalkUpgradeCancel(t *testing.T) {
	if !isolated(t) {
		return
	}
	alice, bob := startHandset(t, "--profile", writeProfile(t, "alice", "")), startHandset(t, "--profile", writeProfile(t, "bob", ""))
	both := func(wanted func(event) bool) { alice.until(wanted); bob.until(wanted) }
	operator := writeProfile(t, "operator", mayCancel)
	alice.do("press")
	both(func(e event) bool { return inCall("basic")(e) && e.Talker == "sip:alice@example.org" })

	bob.do("upgrade peril")
	both(func(e event) bool { return inCall("peril")(e) && e.Timers["TFG14"] > 0 })
	t.Log(expectRun(t, "", exitDone,
		`^north: cancelled the imminent peril raised by sip:bob@example.org; \d+ ENDs sent[^;]*; 127\.0\.0\.[23].* answered as basic[^\n]*\n$`,
		"cancel", "peril", "--group", "north", "--profile", operator))
	both(func(e event) bool { return inCall("basic")(e) && e.LastChangeUser == "sip:operator@example.org" })
	if n := bob.count("received", "IMMINENT PERIL END"); n < 5 {
		t.Errorf("bob received %d ENDs", n)
	}

	bob.do("upgrade emergency")
	both(func(e event) bool { return inCall("emergency")(e) && e.Timers["TFG13"] > 0 })
	expectRun(t, "", exitDone, `^north \(the first group.*cancelled the emergency raised by sip:bob@.*the log has stopped`,
		"cancel", "emergency", "--log", "/dev/full", "--profile", writeProfile(t, "operator", "ack_required = true\n"+mayCancel))
	both(func(e event) bool { return inCall("basic")(e) && e.Talker == "sip:alice@example.org" })
}

func TestCancelIsRefused(t *testing.T) {
	if !isolated(t) {
		return
	}
	alice, operator := startHandset(t, "--profile", writeProfile(t, "alice", "")), writeProfile(t, "operator", mayCancel)
	refused := func(path, pattern string) {
		t.Helper()
		t.Log(expectRun(t, "", exitRefused, pattern, "cancel", "peril", "--group", "north", "--profile", path))
	}
	alice.do("group south\ncall peril")
	alice.until(inCall("peril"))
	refused(operator, `north: there is no call.* lo `)
	alice.until(inCall("peril"))
	if alice.count("received", "PROBE") == 0 || alice.count("received", "ANNOUNCEMENT")+alice.count("received", "sip:south@") > 0 {
		t.Errorf("the operator must probe north, start no call and leave south alone: %v", alice.seen)
	}

	alice.do("group north\ncall")
	alice.until(inCall("basic"))
	refused(operator, `the call is basic`)
	alice.do("upgrade peril")
	alice.until(inCall("peril"))
	refused(writeProfile(t, "visitor", ""), `not cancelled: .*cancel_peril`)
	alice.do("upgrade emergency")
	alice.until(inCall("emergency"))
	refused(operator, `it is an emergency call, raised by sip:alice@`)
	alice.until(inCall("emergency"))
	if n := alice.count("received", " END"); n != 0 {
		t.Errorf("%d ENDs were sent", n)
	}
}

// playMember answers each probe with what answer makes of an imminent peril
// announcement and the ENDs heard so far; a zero message is no answer.
func playMember(t *testing.T, answer func(m wire.Message, ends []wire.Message) wire.Message) {
	t.Helper()
	in, err := net.ListenMulticastUDP("udp4", loopback(t), net.UDPAddrFromAddrPort(north))
	if err != nil {
		t.Fatal(err)
	}
	out, done, now := onLoopback(t, "127.0.0.50"), make(chan struct{}), time.Now().Unix()
	t.Cleanup(func() { in.Close(); <-done })
	peril := wire.Message{
		Type: wire.GroupCallAnnouncement, CallID: 7, CallType: wire.ImminentPerilGroupCall, Refresh: 10 * time.Second,
		StartTime: now - 9, LastChangeTime: now - 5, Group: "sip:north@example.org", ProbeResponse: true,
		Originator: "sip:bob@example.org", LastChangeUser: "sip:bob@example.org",
		SDP: strings.Join([]string{"v=0", "o=- 1 1 IN IP4 127.0.0.50", "s=-", "c=IN IP4 239.255.0.1/255", "t=0 0",
			"m=audio 16384 RTP/AVP 97", "i=speech", "a=rtpmap:97 AMR-WB/16000", "m=application 16386 udp MCPTT", ""}, "\r\n"),
	}
	go func() {
		defer close(done)
		var ends []wire.Message
		buf := make([]byte, 2000)
		for n, err := in.Read(buf); err == nil; n, err = in.Read(buf) {
			switch m, _ := wire.Decode(buf[:n]); m.Type {
			case wire.GroupCallImminentPerilEnd:
				ends = append(ends, m)
			case wire.GroupCallProbe:
				if m := answer(peril, ends); m.Type != 0 {
					transmit(t, out, north, encode(t, m))
				}
			}
		}
	}()
}

func TestCancelChecksThatItHeld(t *testing.T) {
	sideBySide(t)
	for name, c := range map[string]struct {
		answer  func(wire.Message, []wire.Message) wire.Message
		status  int
		pattern string
	}{
		"a member misses every END": {func(m wire.Message, _ []wire.Message) wire.Message { return m },
			exitRefused, `still stands: 127\.0\.0\.50 still announces it after \d+ ENDs sent in 3 rounds`},
		"a member misses the first round": {func(m wire.Message, ends []wire.Message) wire.Message {
			if len(ends) > 5 {
				m.CallType, m.LastChangeUser, m.LastChangeTime = wire.BasicGroupCall, ends[5].LastChangeUser, ends[5].LastChangeTime
			}
			return m
		}, exitDone, `ENDs sent in 2 rounds; 127\.0\.0\.50 answered as basic`},
		"the member falls silent": {func(m wire.Message, ends []wire.Message) wire.Message {
			if len(ends) > 0 {
				return wire.Message{}
			}
			return m
		}, exitDone, `5 ENDs sent; nobody answered`},
		"a new peril is left standing": {func(m wire.Message, ends []wire.Message) wire.Message {
			if len(ends) > 0 {
				m.LastChangeUser, m.LastChangeTime = "sip:eve\x1b@example.org", ends[0].LastChangeTime+1
			}
			return m
		}, exitRefused, `\(5 ENDs sent\), but the call is now an imminent peril call raised by sip:eve\\x1b@`},
	} {
		t.Run(name, func(t *testing.T) {
			if !isolated(t) {
				return
			}
			playMember(t, c.answer)
			t.Log(expectRun(t, "", c.status, c.pattern, "cancel", "peril", "--group", "north", "--profile", writeProfile(t, "operator", mayCancel)))
		})
	}
}
