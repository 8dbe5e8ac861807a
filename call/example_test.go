package call_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"talkaround/call"
	"talkaround/profile"
)

// A handset has no socket and no clock. Its driver hands it the time with each
// command or packet, and wakes it at its deadline.
func ExampleHandset() {
	handset := func(user, address string, seed uint64) *call.Handset {
		h, err := call.New(call.Config{Profile: profile.Builtin(user), Address: netip.MustParseAddr(address), Seed: seed})
		if err != nil {
			log.Fatal(err)
		}
		return h
	}
	alice := handset("sip:alice@example.org", "192.0.2.1", 1)
	bob := handset("sip:bob@example.org", "192.0.2.2", 2)

	command, err := call.ParseCommand("call emergency")
	if err != nil {
		log.Fatal(err)
	}
	start := time.Date(2026, time.January, 1, 12, 0, 0, 0, time.UTC)
	now := call.Instant{Wall: start}
	for out := alice.Do(now, command); now.Mono < time.Second; out = alice.Advance(now) {
		for _, packet := range out.Packets {
			for _, e := range bob.Receive(now, packet).Events {
				if e.Kind == call.EventState && e.Machine != call.MachineFloor {
					fmt.Printf("%s: %s to %s, %s (%s)\n", now.Mono, e.From, e.To, e.To.Meaning(), e.Clause)
				}
			}
		}
		now.Mono, _ = alice.Deadline()
		now.Wall = start.Add(now.Mono)
	}
	status := bob.Status(now)
	fmt.Println(status.CallType, "call of", status.Originator)
	// Output:
	// 150ms: S1 to S3, in the call (24.379 10.2.2.4.3)
	// 150ms: T0 to T1, emergency (24.379 10.2.3.4.5)
	// emergency call of sip:alice@example.org
}
