package udp

import (
	"errors"
	"net"
	"net/netip"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"talkaround/wire/wiretest"
)

var (
	north = netip.MustParseAddrPort("239.255.0.1:8809")
	south = netip.MustParseAddrPort("239.255.0.2:8809")
)

func open(t *testing.T, o Options, endpoints ...netip.AddrPort) *Link {
	t.Helper()
	l, err := Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	listen(t, l, endpoints...)
	return l
}

func listen(t *testing.T, l *Link, endpoints ...netip.AddrPort) {
	t.Helper()
	if err := l.Listen(endpoints); err != nil {
		t.Fatal(err)
	}
}

func own(l *Link) netip.AddrPort { return netip.AddrPortFrom(l.Address(), 8809) }

func send(t *testing.T, l *Link, to netip.AddrPort, text string) {
	t.Helper()
	if err := l.Send(Datagram{From: own(l), To: to, Data: []byte(text)}); err != nil {
		t.Fatal(err)
	}
}

// hear checks the next datagram. Order is kept, so this also shows that what was
// sent earlier was dropped.
func hear(t *testing.T, l, from *Link, to netip.AddrPort, text string) {
	t.Helper()
	for {
		select {
		case <-l.Ready():
		case <-time.After(10 * time.Second):
			t.Fatalf("%s did not hear %.20q", l.Address(), text)
		}
		d, ok, err := l.Receive()
		if err != nil {
			t.Fatal(err)
		}
		if !ok {
			continue
		}
		if string(d.Data) != text || d.From != own(from) || d.To != to || d.TTL != 255 {
			t.Fatalf("heard %.20q from %s to %s, TTL %d; want %.20q from %s to %s", d.Data, d.From, d.To, d.TTL, text, own(from), to)
		}
		return
	}
}

func ip(t *testing.T, commands ...string) {
	t.Helper()
	for _, c := range commands {
		if out, err := exec.Command(wiretest.Need(t, "ip"), strings.Fields(c)...).CombinedOutput(); err != nil {
			t.Fatalf("ip %s: %v: %s", c, err, out)
		}
	}
}

func TestHandsetsOnOneHost(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	a, b, c := open(t, Options{}, north), open(t, Options{}), open(t, Options{}, south)
	listen(t, b, north, own(b))
	large := strings.Repeat("x", 65000)
	send(t, a, south, "other group")
	send(t, a, netip.MustParseAddrPort("127.0.0.99:8809"), "unicast that only a wildcard socket hears")
	send(t, a, north, large)
	hear(t, b, a, north, large)
	hear(t, c, a, south, "other group")
	send(t, c, own(b), "private")
	hear(t, b, c, own(b), "private")
	send(t, b, own(a), "to a socket that only sends")
	send(t, b, north, "reply")
	hear(t, a, b, north, "reply")
	if a.Echoes() != 1 {
		t.Errorf("counted %d echoes, want 1", a.Echoes())
	}

	listen(t, c, north)
	send(t, a, south, "no longer wanted")
	send(t, a, north, "now wanted")
	hear(t, c, a, north, "now wanted")
	if listen(t, c); len(c.sockets) != 0 {
		t.Errorf("%d sockets stay open with no endpoint", len(c.sockets))
	}
}

func TestOrderIsKeptAcrossSockets(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	groups := []netip.AddrPort{north, south, netip.AddrPortFrom(north.Addr(), 16386)}
	a, b := open(t, Options{}), open(t, Options{}, groups...)
	// Linux turns its time stamps on in the background. Until then it stamps a datagram as it is read.
	for stamped, end := false, time.Now().Add(10*time.Second); !stamped && time.Now().Before(end); {
		send(t, a, north, "stamped?")
		time.Sleep(20 * time.Millisecond)
		beforeReading := time.Now()
		hear(t, b, a, north, "stamped?")
		stamped = b.Arrived().Before(beforeReading)
	}
	for range 50 {
		var sending sync.WaitGroup
		sending.Go(func() {
			for i := range 30 {
				if err := a.Send(Datagram{From: own(a), To: groups[i%5%3], Data: []byte{'A' + byte(i)}}); err != nil {
					t.Error(err)
				}
			}
		})
		for i := range 30 {
			hear(t, b, a, groups[i%5%3], string('A'+rune(i)))
		}
		sending.Wait()
	}
}

func TestSharedAddressAndEqualBytes(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	o := Options{Address: netip.MustParseAddr("127.0.0.7")}
	a, b := open(t, o, north), open(t, o, north)
	if !a.Exclusive() || b.Exclusive() {
		t.Errorf("exclusive: first %v, second %v", a.Exclusive(), b.Exclusive())
	}
	send(t, a, north, "probe")
	send(t, b, north, "probe")
	send(t, b, north, "last")
	hear(t, b, a, north, "probe")
	hear(t, a, b, north, "probe")
	hear(t, a, b, north, "last")
}

func TestClaimsAreUniqueAndEnd(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	links, errs := make([]*Link, 253), make([]error, 253)
	var wg sync.WaitGroup
	for i := range links {
		wg.Go(func() { links[i], errs[i] = Open(Options{}) })
	}
	wg.Wait()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
	seen := map[string]*Link{}
	for _, l := range links {
		seen[l.Address().String()] = l
	}
	if len(seen) != len(links) || seen["127.0.0.2"] == nil || seen["127.0.0.254"] == nil {
		t.Fatalf("%d links have %d addresses", len(links), len(seen))
	}
	if l := open(t, Options{}); l.Address().String() != "127.0.0.1" || l.Exclusive() {
		t.Errorf("with none free: %s, exclusive %v", l.Address(), l.Exclusive())
	}
	seen["127.0.0.40"].Close()
	if l := open(t, Options{}); l.Address().String() != "127.0.0.40" {
		t.Errorf("got %s, want the address just freed", l.Address())
	}
	for _, l := range links {
		l.Close()
	}
}

func TestInterfacesAreKeptApart(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	ip(t, "link add va type veth peer name vb", "addr add 192.0.2.1/24 dev va", "link set va up", "link set vb up")
	lan, local := open(t, Options{Interface: "va"}, north), open(t, Options{}, north)
	lan2, local2 := open(t, Options{Interface: "va"}), open(t, Options{})
	send(t, local2, north, "on lo")
	send(t, lan2, north, "on va")
	send(t, local2, north, "on lo again")
	hear(t, lan, lan2, north, "on va")
	hear(t, local, local2, north, "on lo")
	hear(t, local, local2, north, "on lo again")
}

func TestLinkLocalIPv6(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	ip(t, "link add va type veth peer name vb", "link set va addrgenmode none", "link set vb addrgenmode none",
		"link set va up", "link set vb up", "addr add fe80::a/64 dev va nodad", "addr add fe80::b/64 dev vb nodad")
	for _, text := range []string{"[ff02::8809]:8809", "[ff15::8809]:8809"} {
		group := netip.MustParseAddrPort(text)
		a, b := open(t, Options{Interface: "va", IPv6: true}, group), open(t, Options{Interface: "vb", IPv6: true}, group)
		// The kernel takes a moment to see the carrier and add the multicast route.
		for _, l := range []*Link{a, b} {
			warmUp := Datagram{From: own(l), To: netip.AddrPortFrom(group.Addr(), 9)}
			for i := 0; i < 500 && l.Send(warmUp) != nil; i++ {
				time.Sleep(10 * time.Millisecond)
			}
		}
		send(t, a, group, "there")
		hear(t, b, a, group, "there")
		send(t, b, group, "and back")
		hear(t, a, b, group, "and back")
		a.Close()
		b.Close()
	}
}

func TestErrorsSayHowToMend(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	hog, err := net.ListenPacket("udp4", ":8809")
	if err != nil {
		t.Fatal(err)
	}
	l, v6 := open(t, Options{}), open(t, Options{IPv6: true})
	group6 := netip.MustParseAddrPort("[ff15::1]:9000")
	for want, err := range map[string]error{
		"does not share it":   l.Listen([]netip.AddrPort{north}),
		"other IP version":    l.Send(Datagram{To: group6}),
		"neither a multicast": l.Listen([]netip.AddrPort{netip.MustParseAddrPort("127.0.0.99:9000")}),
		"no IPv6 multicast":   v6.Send(Datagram{To: group6}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	hog.Close()
	listen(t, l, north)
}

// The function may close the very socket that woke it, and Ready serves when it stands aside.
func TestOnArrivalMayUseTheLink(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	a, b := open(t, Options{}), open(t, Options{})
	var turn sync.Mutex
	heard := make(chan string, 1)
	b.OnArrival(func() {
		if !turn.TryLock() {
			return
		}
		d, _, _ := b.Receive()
		_ = b.Listen([]netip.AddrPort{south})
		heard <- string(d.Data)
	})
	turn.Lock()
	listen(t, b, north)
	<-b.Ready() // the watcher has started
	turn.Unlock()
	send(t, a, north, "first")
	select {
	case text := <-heard:
		if text != "first" {
			t.Fatalf("heard %q", text)
		}
	case <-time.After(10 * time.Second):
		t.Fatal("the function was not called, or is stuck")
	}
	send(t, a, south, "second")
	hear(t, b, a, south, "second")
}

func TestClaimedRangesNeverOverlap(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	shared := Options{Address: netip.MustParseAddr("127.0.0.1")}
	a, b := open(t, shared), open(t, shared, netip.MustParseAddrPort("127.0.0.1:24022"))
	for _, c := range []struct {
		link        *Link
		first, last uint16
		free        bool
	}{{a, 24000, 24014, true}, {a, 24012, 24020, false}, {b, 24004, 24006, false}, {a, 24016, 24022, false}, {b, 24016, 24018, true}} {
		if c.link.Claim(c.first, c.last) != c.free {
			t.Errorf("%d to %d: free is not %v", c.first, c.last, c.free)
		}
	}
	if a.Close(); !b.Claim(24004, 24006) {
		t.Error("a closed link still holds its ports")
	}
}
