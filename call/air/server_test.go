package air

import (
	"net/netip"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
)

func TestNoCoverageCutsOnlyTheServer(t *testing.T) {
	must := func(n *Node, err error) *Node {
		if err != nil {
			t.Fatal(err)
		}
		return n
	}
	a := New(1, time.Unix(1e9, 0))
	lab := must(a.AddServer(profile.Builtin("sip:lab@example.org"), netip.MustParseAddr("127.0.0.1")))
	handset := func(name, address string) *Node {
		return must(a.Add(call.Config{
			Profile: profile.Builtin("sip:" + name + "@example.org"), Address: netip.MustParseAddr(address),
			Server: netip.AddrPortFrom(lab.Address, SIPPort),
		}))
	}
	alice, bob := handset("alice", "127.0.0.2"), handset("bob", "127.0.0.3")
	do := func(n *Node, line string, want call.State) {
		t.Helper()
		c, err := call.ParseCommand(line)
		if err != nil {
			t.Fatal(err)
		}
		a.Do(n, c)
		a.Run(20 * time.Second)
		if s := a.Status(alice).Server; s.State != want {
			t.Fatalf("after %s, alice is %s, want %s", line, s.State, want)
		}
	}
	do(alice, "online", call.Online)
	alice.NoCoverage = true
	do(bob, "call", call.OutOfCoverage)
	if !a.Status(alice).InCall() {
		t.Error("alice did not hear bob")
	}
	alice.NoCoverage = false
	do(bob, "leave", call.Online)
}
