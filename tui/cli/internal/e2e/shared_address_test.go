package e2e

import (
	"regexp"
	"testing"
)

// macOS has only this loopback address, until the user adds one.
func TestHandsetsThatShareAnAddress(t *testing.T) {
	eachTransport(t, func(t *testing.T, transport string) {
		of := func(user string) string { return onlineProfile(t, user, transport, patientServer, "") }
		startServer(t, "--profile", of("lab"))
		var team []*handset
		for _, user := range []string{"alice", "bob", "carol"} {
			team = append(team, startHandset(t, "--profile", of(user), "--address", "127.0.0.1"))
		}
		alice, bob, carol := team[0], team[1], team[2]
		alice.do("private bob")
		alice.awaitText("refused", "sudo ifconfig lo0 alias 127.0.0.2")
		bob.do("call")
		alice.until(inCall("basic"))
		alice.do("private bob")
		alice.awaitLine(`bob has our own address.*sudo ifconfig lo0 alias 127.0.0.2`)

		for _, h := range team {
			h.do("leave\nonline")
			h.until(affiliated)
		}
		carol.hear("notice", "SIP and calls through the server use the ports from")
		carol.do("press")
		for _, h := range team[:2] {
			h.until(has(`"mode":"on-network"`, `"talker":"sip:carol@example.org"`, `"reception"`))
		}
		carol.do("release\nprivate bob auto")
		carol.until(has(`"call_state":"P4"`))
		carol.do("press")
		bob.until(func(e event) bool { return privateVoice.MatchString(e.line) })
	})
}

var privateVoice = regexp.MustCompile(`"private_calls":\[\{[^]]*"talker":"sip:[^]]*"reception"`)
