// Bare is the yardstick of the timing benchmark: a timer, an echo and a print,
// on the same kind of terminal and sockets as a handset.
package main

import (
	"fmt"
	"log"
	"net"
	"net/netip"
	"os"
	"time"
)

var group = netip.MustParseAddrPort("239.255.0.1:16400")

func main() {
	lo := must(net.InterfaceByName("lo"))
	in := must(net.ListenMulticastUDP("udp4", lo, net.UDPAddrFromAddrPort(group)))
	// Linux sends multicast on the interface that holds the source address.
	out := must(net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 8)}))
	fmt.Println("ready")
	go answer(in, out)
	for line := make([]byte, 64); ; {
		must(os.Stdin.Read(line))
		tick(out)
	}
}

// tick keeps the rhythm of three Floor Requests and a Floor Taken.
func tick(out *net.UDPConn) {
	start := time.Now()
	for i := range time.Duration(4) {
		time.Sleep(time.Until(start.Add(i * 40 * time.Millisecond)))
		must(out.WriteToUDPAddrPort([]byte("tick"), group))
	}
}

// answer echoes what starts with "?", and prints what starts with ">".
func answer(in, out *net.UDPConn) {
	for data := make([]byte, 1500); ; {
		switch n := must(in.Read(data)); data[0] {
		case '?':
			data[0] = '!'
			must(out.WriteToUDPAddrPort(data[:n], group))
		case '>':
			fmt.Printf("\x1b[2J\x1b[H%s", data[1:n])
		}
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
