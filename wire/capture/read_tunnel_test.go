package capture_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"talkaround/wire/capture"
	"talkaround/wire/internal/codectest"
)

// The builders here work on hexadecimal.

func in4(protocol int, payload string) string {
	return fmt.Sprintf("4500%04x0000000040%02x0000c0000201c0000202%s", 20+len(payload)/2, protocol, payload)
}

func in6(protocol int, payload string) string {
	return fmt.Sprintf("60000000%04x%02x40%s%s", len(payload)/2, protocol, v6Ends, payload)
}

func udpTo(port int, payload string) string {
	return fmt.Sprintf("%04x%04x%04x0000%s", 0xc000|port, port, 8+len(payload)/2, payload)
}

func inUDP(port int, payload string) string { return in4(17, udpTo(port, payload)) }

func tcpTo(port int, payload string) string {
	return fmt.Sprintf("c350%04x00000001000000015018ffff00000000%s", port, payload)
}

func inGTP(payload string) string {
	return inUDP(2152, fmt.Sprintf("30ff%04x00000007%s", len(payload)/2, payload))
}

func esp(protocol, check int, payload string) string {
	padding := "010203"[:2*(-(len(payload)/2+2)&3)]
	return fmt.Sprintf("0000100000000001%s%s%02x%02x%s", payload, padding, len(padding)/2, protocol, strings.Repeat("c7", check))
}

// halves are the fragments of an IPv4 packet.
func halves(packet string, at int) (first, second string) {
	piece := func(place int, part string) string {
		return fmt.Sprintf("%s%04x0009%04x%s%s", packet[:4], 20+len(part)/2, place, packet[16:40], part)
	}
	return piece(0x2000, packet[40:40+2*at]), piece(at/8, packet[40+2*at:])
}

func wifi(control, more, body string) string {
	return control + "0000" + macsHex + "020000000009" + "1000" + more + body
}

func aggregated(llc string) string {
	return fmt.Sprintf("%s%04x%s%s", macsHex, len(llc)/2, llc, strings.Repeat("00", -(14+len(llc)/2)&3))
}

const (
	etherHex    = macsHex + "0800" + v4Hex
	llcHex      = "aaaa030000000800" + v4Hex
	radiotapHex = "0000080000000000"
	noiseHex    = "9f3c5ab1e27d8840c6f1a93e5b7720d48e61fa0c37b9524de8a1736fc09b45d2e7183a6c94f05bd2"
)

func radiotapWith(flags string) string { // after a second presence word and the time
	return "00001900" + "03000080" + "00000000" + "00000000" + "0102030405060708" + flags
}

func pktap(link int) string {
	return fmt.Sprintf("6c00000001000000%02x000000", link) + strings.Repeat("00", 96)
}

type wrapping struct {
	link    uint32
	packets []string
	// want is the count of probes if not 1, and unlike why tshark's differs.
	want   int
	unlike string
}

func one(link uint32, packets ...string) wrapping { return wrapping{link: link, packets: packets} }

func wrappings() map[string]wrapping {
	inner1, inner2 := halves(v4Hex, 16)
	outer1, outer2 := halves(inGTP(inner1), 24)
	gre1, gre2 := halves(in4(47, "00000800"+v4Hex), 32)
	esp1, esp2 := halves(in4(50, esp(4, 12, v4Hex)), 32)
	deep := v4Hex
	for range 4 {
		deep = in4(47, "00000800"+inGTP(deep))
	}
	transport := func(payload string) string {
		return fmt.Sprintf("45b8%04x00070000ff3200000a000001efff0001%s", 20+len(payload)/2, payload)
	}
	return map[string]wrapping{
		"GTP-U":                one(101, inGTP(v4Hex)),
		"GTP-U with sequence":  one(101, inUDP(2152, "32ff003d00000007"+"00010085"+v4Hex)),
		"GTP-U extensions":     one(101, inUDP(2152, "34ff004500000007"+"00000085"+"01100940"+"01086800"+v4Hex)),
		"GTP-U on other ports": {101, []string{inUDP(3000, "30ff003900000007"+v4Hex)}, 1, "it goes by the port"},
		"VXLAN":                one(101, inUDP(4789, "0800000000000100"+etherHex)),
		"VXLAN of Linux":       one(101, inUDP(8472, "0800000000000100"+etherHex)),
		"VXLAN-GPE":            one(101, inUDP(4790, "0c00000100000100"+v4Hex)),
		"Geneve with options":  one(101, in6(17, udpTo(6081, "0200655800000100"+"0102030100000000"+etherHex))),
		"GRE":                  one(101, in4(47, "00000800"+v4Hex)),
		"GRE with all fields":  one(101, in6(47, "b0006558"+"000000000000000100000002"+etherHex)),
		"GRE in UDP":           one(101, inUDP(4754, "00000800"+v4Hex)),
		"PPTP":                 one(101, in4(47, "3081880b003a0001"+"0000000100000001"+"21"+v4Hex)),
		"ERSPAN I":             one(101, in4(47, "000088be"+etherHex)),
		"ERSPAN II":            one(101, in4(47, "100088be00000001"+"1000000100000000"+etherHex)),
		"ERSPAN III":           one(101, in4(47, "100022eb00000001"+"200000010000000000000000"+etherHex)),
		"ERSPAN III subheader": one(101, in4(47, "100022eb00000001"+"200000010000000000000001"+"0c00000000000000"+etherHex)),
		"4 in 4":               one(101, in4(4, v4Hex)),
		"4 in 6 in 6 in 4":     one(101, in4(41, in6(41, in6(4, v4Hex)))),
		"EtherIP":              one(101, in4(97, "3000"+etherHex)),
		"ESP tunnel":           one(101, in4(50, esp(4, 12, v4Hex))),
		"ESP transport":        one(101, transport(esp(17, 16, udpHex))),
		"ESP with SHA-512":     one(101, in6(50, esp(4, 32, v4Hex))),
		"ESP in UDP":           one(101, inUDP(4500, esp(4, 12, v4Hex))),
		"MPLS":                 one(1, macsHex+"8847"+"000100ff000201ff"+v4Hex),
		"MPLS pseudowire":      one(1, macsHex+"8847"+"000201ff"+"00000000"+etherHex),
		"MPLS in UDP":          one(101, inUDP(6635, "000201ff"+v4Hex)),
		"PPPoE in a VLAN":      one(1, macsHex+"810000078864"+"11000001003b0021"+v4Hex),
		"PPP":                  one(9, "ff030021"+v4Hex),
		"L2TP":                 one(101, inUDP(1701, "000200010001"+"ff030021"+v4Hex)),
		"TZSP":                 one(101, inUDP(37008, "01000001"+"000a01c801"+etherHex)),
		"provider backbone":    one(1, macsHex+"88e700000001"+etherHex),
		"MACsec in the clear":  one(1, macsHex+"88e5"+"200000000001"+"0200000000010001"+"0800"+v4Hex+noiseHex[:32]),
		"SNAP":                 one(1, macsHex+"0041"+llcHex),
		"eight deep":           one(101, deep),
		"fragments twice over": one(101, inGTP(inner2), outer2, outer1),
		"fragments of GRE":     one(101, gre1, gre2),
		"fragments of ESP":     one(101, esp2, esp1),
		"length 0":             one(1, macsHex+"0800"+"45b80000"+v4Hex[8:]),
		"length 0 in a tunnel": one(101, "45000000"+inGTP(v4Hex)[8:]),
		"length 0 in IPv6":     {101, []string{"600000000000" + in6(4, v4Hex)[12:]}, 1, "it needs a preference"},

		"802.11":               one(105, wifi("0801", "", llcHex)),
		"802.11 with HT":       one(105, wifi("8883", "020000000003"+"0000"+"00000000", llcHex)),
		"802.11 mesh":          one(105, wifi("8803", "020000000003"+"0001"+"001f01000000", llcHex)),
		"radiotap":             one(127, radiotapHex+wifi("8000", "", noiseHex), radiotapHex+wifi("8802", "0000", llcHex)),
		"radiotap, FCS, pad":   one(127, radiotapWith("30")+wifi("8802", "0000"+"0000", llcHex)+"01020304"),
		"a retry alone":        one(127, radiotapHex+wifi("0809", "", llcHex+"0000")),
		"a retry":              {127, []string{radiotapHex + wifi("0801", "", llcHex), radiotapHex + wifi("0809", "", llcHex)}, 1, "it shows retries"},
		"A-MSDU":               {127, []string{radiotapHex + wifi("8802", "8000", aggregated(llcHex)+aggregated(llcHex))}, 2, ""},
		"decrypted by a card":  {105, []string{wifi("0841", "0100002000000000", llcHex+noiseHex[:16])}, 1, "it needs a preference"},
		"PPI":                  one(192, "0000080069000000"+wifi("0801", "", llcHex)),
		"AVS":                  one(163, "8021100100000040"+strings.Repeat("00", 56)+wifi("0801", "", llcHex)),
		"PKTAP":                one(258, pktap(1)+etherHex),
		"PKTAP as macOS's own": {149, []string{pktap(12) + v4Hex}, 1, "it needs a preference"},
		"NFLOG":                one(239, "02000000"+"0008000108000100"+"0005000a00000000"+"003d0009"+v4Hex+"000000"),
		"NFLOG little-endian":  {239, []string{"02000000" + "0800010008000100" + "3d000900" + v4Hex + "000000"}, 1, "the file is big-endian"},
	}
}

func (w wrapping) probes() []string { return slices.Repeat([]string{v4Seen}, max(1, w.want)) }

func TestReadWrappings(t *testing.T) {
	for name, w := range wrappings() {
		t.Run(name, func(t *testing.T) {
			got := readAll(pcapOf(w.link, w.packets...))
			if got.expect(t, got.notes, w.probes()...); len(got.gaps) > 0 {
				t.Errorf("gaps: %v", got.gaps)
			}
		})
	}
	readAll([]byte(radiotapHex+wifi("0801", "", llcHex))).expect(t, "", v4Seen)
	readAll([]byte(inGTP(v4Hex))).expect(t, "", v4Seen)
}

// Wherever a snap length falls, the probe is found, marked as cut, or in a gap.
func TestReadWrappingsCutAnywhere(t *testing.T) {
	all := wrappings()
	delete(all, "GTP-U on other ports") // which only its payload shows
	for name, w := range all {
		for snap := range len(w.packets[len(w.packets)-1]) / 2 {
			got := readAll(snappedPcapOf(w.link, snap, w.packets...))
			blamed := len(got.gaps) > 0 && !slices.ContainsFunc(got.gaps, func(g capture.Gap) bool { return g.Cause == capture.Unread })
			if !blamed && (len(got.found) < len(w.probes()) || len(got.gaps) > 0) {
				t.Errorf("%s at %d: %d found, notes %q", name, snap, len(got.found), got.notes)
				break
			}
		}
	}
}

func TestTsharkFindsTheSameInWrappings(t *testing.T) {
	all := wrappings()
	maps.DeleteFunc(all, func(_ string, w wrapping) bool { return w.unlike != "" })
	order := binary.BigEndian
	file := ngBlock(order, 0x0a0d0d0a, uint32(0x1a2b3c4d), []uint16{1, 0}, int64(-1))
	var names []string // by packet
	for i, name := range slices.Sorted(maps.Keys(all)) {
		file = append(file, ngBlock(order, 1, []uint16{uint16(all[name].link), 0, 0, 0})...)
		for _, p := range all[name].packets {
			file = append(file, ngBlock(order, 6, []uint32{uint32(i), 0, 0, uint32(len(p) / 2), uint32(len(p) / 2)}, unhex(p))...)
			names = append(names, name)
		}
	}
	ours := make([]int, len(names))
	for _, f := range readAll(file).found {
		ours[f.Number-1]++
	}
	out := codectest.Run(t, file, "tshark", "-r", "-", "-o", "esp.enable_null_encryption_decode_heuristic:TRUE",
		"-d", "udp.port==8472,vxlan", "-T", "fields", "-e", "udp.dstport")
	lines := bytes.Split(out, []byte("\n"))
	for i, name := range names {
		if theirs := bytes.Count(lines[i], []byte("8809")); theirs != ours[i] {
			t.Errorf("%s: tshark finds %d in packet %d, and we %d", name, theirs, i+1, ours[i])
		}
	}
}

func TestReadSIPInESP(t *testing.T) {
	sip := hex.EncodeToString([]byte(message))
	for _, check := range []int{12, 16, 24, 32} {
		if got := readAll(pcapOf(101, in4(50, esp(6, check, tcpTo(6000, sip))))); len(got.found) != 1 || string(got.found[0].Data) != message {
			t.Errorf("with a check value of %d octets: %+v", check, got)
		}
	}
}

func TestReadNamesWhatMayHideACall(t *testing.T) {
	deep := v4Hex
	for range 9 {
		deep = in4(4, deep)
	}
	first, _ := halves(v4Hex, 16)
	for _, c := range []struct {
		wrapping
		cause capture.Cause
		words string
	}{
		{one(127, radiotapHex+wifi("8841", "0000", noiseHex)), capture.Encrypted, "airdecap-ng"},
		{one(101, in4(50, noiseHex+noiseHex)), capture.Encrypted, "ESP"},
		{one(101, inUDP(4500, noiseHex+noiseHex)), capture.Encrypted, "ESP"},
		{one(101, inGTP(in4(6, tcpTo(5061, "1703030028"+noiseHex)))), capture.Encrypted, "TLS"},
		{one(101, inUDP(51820, "04000000"+noiseHex)), capture.Encrypted, "WireGuard"},
		{one(1, macsHex+"88e52c00"+noiseHex), capture.Encrypted, "MACsec"},
		{one(147, v4Hex), capture.Unread, "link type 147"},
		{one(101, deep), capture.Unread, "more than 8 deep"},
		{one(101, inGTP(noiseHex)), capture.Unread, "S1-U"},
		{one(101, in4(47, "00008200"+noiseHex)), capture.Unread, "a tunnel that is not read"},
		{one(101, in4(108, noiseHex)), capture.Unread, "IPComp"},
		{one(101, in4(132, "13c413c4"+noiseHex)), capture.Unread, "SCTP"},
		{one(101, first), capture.Unread, "filter on addresses"},
		{one(105, wifi("0805", "", llcHex)), capture.Unread, "802.11) fragments"},
		{one(127, radiotapWith("50")+wifi("0801", "", llcHex)+"00000000"), capture.Unread, "check sequence"},
	} {
		got := readAll(pcapOf(c.link, c.packets...))
		if len(got.found) != 0 || len(got.gaps) != 1 {
			t.Errorf("%s: %+v", c.words, got)
		} else if g := got.gaps[0]; g.Cause != c.cause || g.Count != 1 || g.First != 1 || !strings.Contains(g.Why, c.words) || !strings.Contains(g.Why, "; ") {
			t.Errorf("%s: %+v", c.words, g)
		}
	}
}

func TestReadFindsNoGapInOtherTraffic(t *testing.T) {
	dns, _ := halves(inUDP(53, noiseHex), 16)
	ping, _ := halves(in4(1, noiseHex), 16)
	first, second := halves(v4Hex, 16)
	packets := []string{
		dns, ping, in4(6, tcpTo(443, "1703030028"+noiseHex)), in4(6, tcpTo(5060, "")), in4(6, tcpTo(5060, "0d0a0d0a")),
		inGTP(in4(6, tcpTo(80, noiseHex))), in4(50, esp(1, 12, noiseHex)), in4(132, "8e3c8e3c"+noiseHex),
		inUDP(4789, "0800000000000100"+macsHex+"0806"+noiseHex), first, first, second, second,
	}
	if got := readAll(pcapOf(101, packets...)); len(got.found) != 1 || len(got.gaps) > 0 {
		t.Errorf("%d found, gaps %v", len(got.found), got.gaps)
	}
	if got := readAll(snappedPcapOf(101, 50, packets[:3]...)); len(got.gaps) > 0 {
		t.Errorf("with a snap length: %v", got.gaps)
	}
}

func TestReadLeavesACallOnATunnelsPort(t *testing.T) {
	const voice = "80630001000001400000abcdf014"
	for _, port := range []int{1194, 1701, 2152, 4500, 4754, 4789, 5247, 6081, 6635, 8472, 37008} {
		r, err := capture.NewReader(bytes.NewReader(pcapOf(101, inUDP(port, voice))))
		if err != nil {
			t.Fatal(err)
		}
		if f, err := r.Next(); err != nil || hex.EncodeToString(f.Data) != voice || r.Notes() != nil {
			t.Errorf("port %d: %+v, %v, %q", port, f, err, r.Notes())
		}
	}
}

func FuzzReadPacket(f *testing.F) {
	for _, w := range wrappings() {
		f.Add(uint16(w.link), uint16(999), unhex(w.packets[0]), unhex(w.packets[len(w.packets)-1]))
	}
	f.Fuzz(func(t *testing.T, link, snap uint16, first, second []byte) {
		got := readAll(snappedPcapOf(uint32(link), int(snap), hex.EncodeToString(first), hex.EncodeToString(second)))
		if got.err != nil {
			t.Fatal(got.err)
		}
		for _, found := range got.found {
			if found.Number > 2 || !found.To.IsValid() {
				t.Fatalf("found %+v", found)
			}
		}
	})
}
