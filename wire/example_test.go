package wire_test

import (
	"fmt"
	"log"

	"talkaround/wire"
)

func ExampleMessage_Append() {
	probe := wire.Message{Type: wire.GroupCallProbe, Group: "sip:g@a.org"}
	datagram, err := probe.Append(nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("% x\n", datagram)
	// Output: 01 00 0b 73 69 70 3a 67 40 61 2e 6f 72 67
}

// An error names the message, the field and the offset.
func ExampleDecode() {
	datagram := []byte("\x01\x00\x0bsip:g@a.org")
	m, err := wire.Decode(datagram)
	fmt.Println(m.Type, m.Summary(), err)

	_, err = wire.Decode(datagram[:6])
	fmt.Println(err)
	// Output:
	// GROUP CALL PROBE for sip:g@a.org <nil>
	// GROUP CALL PROBE: MCPTT group ID at offset 1: cut short: needs 13 octets, has 5
}
