package capture_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/wire"
	"talkaround/wire/capture"
	"talkaround/wire/internal/codectest"
)

const (
	probeHex = "01001a7369703a666972652d6e6f727468406578616d706c652e6f7267"
	udpHex   = "2269226900250000" + probeHex
	v4Hex    = "45b8003900070000ff110000" + "0a000001efff0001" + udpHex
	v6Ends   = "fe800000000000000000000000000001ff020000000000000000000000000009"
	v6Hex    = "6b800000002511ff" + v6Ends + udpHex
	macsHex  = "01005e7f0001020000000001"
	v4Seen   = "10.0.0.1:8809 239.255.0.1:8809 255 46 " + probeHex
	v6Seen   = "[fe80::1]:8809 [ff02::9]:8809 255 46 " + probeHex
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(s)
	if err != nil {
		panic(err)
	}
	return b
}

func pack(order binary.ByteOrder, values ...any) (b []byte) {
	for _, v := range values {
		var err error
		if b, err = binary.Append(b, order, v); err != nil {
			panic(err)
		}
	}
	return b
}

// pcapOf is big-endian, with packets a second apart.
func pcapOf(link uint32, packets ...string) []byte { return snappedPcapOf(link, 65535, packets...) }

func snappedPcapOf(link uint32, snap int, packets ...string) []byte {
	b := pack(binary.BigEndian, []uint32{0xa1b2c3d4, 2<<16 | 4, 0, 0, 65535, link})
	for i, p := range packets {
		kept := unhex(p[:min(len(p), 2*snap)])
		b = append(b, pack(binary.BigEndian, []uint32{uint32(1000 + i), 5, uint32(len(kept)), uint32(len(p) / 2)}, kept)...)
	}
	return b
}

func ngBlock(order binary.ByteOrder, kind uint32, values ...any) []byte {
	body := pack(order, values...)
	body = append(body, make([]byte, -len(body)&3)...)
	return pack(order, kind, uint32(len(body)+12), body, uint32(len(body)+12))
}

// twoSections has both byte orders, three interfaces and each kind of packet block.
func twoSections() []byte {
	le, be := binary.LittleEndian, binary.BigEndian
	raw, ether := unhex(v4Hex), unhex(macsHex+"86dd"+v6Hex)
	return slices.Concat(
		ngBlock(le, 0x0a0d0d0a, uint32(0x1a2b3c4d), []uint16{1, 0}, int64(-1)),
		ngBlock(le, 1, []uint16{101, 0, 0, 0}),
		ngBlock(le, 1, []uint16{1, 0, 0, 0, 9, 1}, []byte{0x82, 0, 0, 0}, []uint16{14, 8}, int64(100)),
		ngBlock(le, 0xbad, []byte("private")),
		ngBlock(le, 6, []uint32{1, 0, 5, uint32(len(ether)), uint32(len(ether))}, ether),
		ngBlock(le, 3, uint32(len(raw)), raw),
		ngBlock(be, 0x0a0d0d0a, uint32(0x1a2b3c4d), []uint16{1, 0}, int64(-1)),
		ngBlock(be, 1, []uint16{1, 0, 0, 0}),
		ngBlock(be, 2, []uint32{0, 0, 7e6, uint32(len(ether)), uint32(len(ether))}, ether))
}

// reading is all that a Reader gave.
type reading struct {
	found []capture.Found
	notes string
	gaps  []capture.Gap
	err   error
}

func readAll(file []byte) reading { return drain(capture.NewReader(bytes.NewReader(file))) }

// drain wants the datagrams to port 8809, those of TCP, and bare ones.
func drain(r *capture.Reader, err error) (got reading) {
	if err != nil {
		return reading{err: err}
	}
	defer r.Close()
	for {
		f, err := r.Next()
		if err != nil {
			if got.notes, got.gaps = strings.Join(r.Notes(), "\n"), r.Gaps(); !errors.Is(err, io.EOF) {
				got.err = err
			}
			return got
		}
		if f.To.IsValid() && f.To.Port() != wire.Port && f.Transport != wire.TCP {
			r.Skip("another port")
			continue
		}
		if f.Snapped {
			r.Snapped()
		}
		f.Data = bytes.Clone(f.Data)
		got.found = append(got.found, *f)
	}
}

func (r reading) expect(t *testing.T, notes string, want ...string) {
	t.Helper()
	var got []string
	for _, f := range r.found {
		if f.To.IsValid() {
			got = append(got, fmt.Sprintf("%v %v %d %d %x", f.From, f.To, f.TTL, f.DSCP, f.Data))
		} else {
			got = append(got, hex.EncodeToString(f.Data))
		}
	}
	if r.err != nil || !slices.Equal(got, want) || !strings.Contains(r.notes, notes) || notes == "" && r.notes != "" {
		t.Fatalf("got %q, notes %q, error %v\nwant %q, notes %q", got, r.notes, r.err, want, notes)
	}
}

var linkCases = map[string]struct {
	link         uint32
	packet, seen string
}{
	"Ethernet with a trailer": {1, macsHex + "0800" + v4Hex + "deadbeef", v4Seen},
	"stacked VLANs":           {1, macsHex + "88a800018100000286dd" + v6Hex, v6Seen},
	"SLL":                     {113, "000200010006020000000001" + "00000800" + v4Hex, v4Seen},
	"VLAN inside SLL":         {113, "000200010006020000000001" + "0000810000020800" + v4Hex, v4Seen},
	"SLL2":                    {276, "86dd000000000002000102060200000000010000" + v6Hex, v6Seen},
	"raw":                     {101, v6Hex, v6Seen},
	"IPv4 with options":       {228, "46b8003d00070000ff1100000a000001efff000194040000" + udpHex, v4Seen},
	"IPv6 with options":       {229, "6b800000002d00ff" + v6Ends + "1100010400000000" + udpHex, v6Seen},
	"BSD loopback":            {0, "1e000000" + v6Hex, v6Seen},
	"OpenBSD loopback":        {108, "00000002" + v4Hex, v4Seen},
}

func TestReadLinkTypes(t *testing.T) {
	for name, c := range linkCases {
		t.Run(name, func(t *testing.T) {
			readAll(pcapOf(c.link, c.packet)).expect(t, "", c.seen)
			readAll([]byte(c.packet)).expect(t, "", c.seen)
		})
	}
}

func TestReadSections(t *testing.T) {
	got := readAll(twoSections())
	got.expect(t, "", v6Seen, v4Seen, v6Seen)
	for i, want := range []time.Time{time.Unix(101, 25e7), {}, time.Unix(7, 0)} {
		if !got.found[i].Time.Equal(want) {
			t.Errorf("frame %d is at %v, want %v", i+1, got.found[i].Time, want)
		}
	}
	readAll(packed(twoSections(), "gzip")).expect(t, "", v6Seen, v4Seen, v6Seen)
}

func TestReadCountsWhatItSkips(t *testing.T) {
	tcp := strings.Replace(v4Hex, "ff11", "ff06", 1)
	readAll(pcapOf(1, macsHex+"0806", macsHex+"0800"+tcp, macsHex+"0800"+tcp, macsHex+"0800"+v4Hex[:70])).expect(t,
		"skipped 1 packet (frame 1): not IP\nskipped 2 packets (first: frame 2): not UDP, nor SIP over TCP\nskipped 1 packet (frame 4): a link, IP")
	readAll(pcapOf(147, v4Hex)).expect(t, "link type 147 is not supported")
}

func TestReadCutOffAnywhere(t *testing.T) {
	for _, c := range []struct {
		file       []byte
		boundaries int
	}{{twoSections(), 8}, {pcapOf(101, v4Hex, v4Hex, v6Hex), 3}} {
		frames, silent := 0, 0
		for size := 4; size < len(c.file); size++ {
			got := readAll(c.file[:size])
			if got.err != nil || len(got.found) < frames {
				t.Fatalf("cut at %d: %d frames, %v", size, len(got.found), got.err)
			}
			if frames = len(got.found); !strings.Contains(got.notes, "cut off") {
				silent++
			}
		}
		if frames != 2 || silent != c.boundaries {
			t.Errorf("%d frames before the last; %d cuts with no warning, want %d", frames, silent, c.boundaries)
		}
	}
}

func TestReadRefusesWildLengths(t *testing.T) {
	got := readAll(append(pcapOf(101, v4Hex), bytes.Repeat([]byte{0xff}, 16)...))
	if len(got.found) != 1 || got.err == nil || !strings.Contains(got.err.Error(), "offset 97") {
		t.Errorf("%d frames, %v", len(got.found), got.err)
	}
	got = readAll(append(twoSections(), make([]byte, 64)...))
	if len(got.found) != 3 || got.err == nil || !strings.Contains(got.err.Error(), "0 octets long") {
		t.Errorf("%d frames, %v", len(got.found), got.err)
	}
}

// fragmentOf cuts the datagram; an end of 0 makes the last fragment.
func fragmentOf(version, id, start, end int) string {
	more := 1
	if end == 0 {
		more, end = 0, len(udpHex)/2
	}
	part := udpHex[2*start : 2*end]
	if version == 6 {
		return fmt.Sprintf("6b800000%04x2cff%s1100%04x%08x%s", 8+end-start, v6Ends, start|more, id, part)
	}
	return fmt.Sprintf("45b8%04x%04x%04xff1100000a000001efff0001%s", 20+end-start, id, start/8|more<<13, part)
}

func TestReadFragments(t *testing.T) {
	for version, seen := range map[int]string{4: v4Seen, 6: v6Seen} {
		first, middle, last := fragmentOf(version, 1, 0, 16), fragmentOf(version, 1, 8, 24), fragmentOf(version, 1, 24, 0)
		got := readAll(pcapOf(101, last, first, fragmentOf(version, 2, 0, 16), first, middle))
		if got.expect(t, "1 packet (frame 3): IP fragments", seen); got.found[0].Number != 5 {
			t.Errorf("the datagram has number %d", got.found[0].Number)
		}
		stale := strings.Replace(first, "7369", "0000", 1)
		readAll(pcapOf(101, stale, first, middle, last)).expect(t, "1 packet (frame 1): IP fragments", seen)

		crowd := []string{first, middle}
		for id := range 64 {
			crowd = append(crowd, fragmentOf(version, 2+id, 0, 8))
		}
		readAll([]byte(strings.Join(append(crowd, last), "\n"))).expect(t, "67 packets (first: frame 1): IP fragments")
	}
}

func TestReadWhatWiresharkWrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "made.pcapng")
	dump := fmt.Appendf(nil, "1700000000.123456789\n0000 % x\n", unhex(probeHex))
	codectest.Run(t, dump, "text2pcap", "-t", "%s.%f", "-4", "10.0.0.1,239.255.0.1", "-u", "8809,8809", "-", path)
	seen := strings.Replace(v4Seen, " 46 ", " 0 ", 1)
	for format, fraction := range map[string]int64{"pcapng": 123456789, "nsecpcap": 123456789, "pcap": 123456000, "modpcap": 123456000} {
		got := readAll(codectest.Run(t, nil, "editcap", "-F", format, path, "-"))
		if got.expect(t, "", seen); !got.found[0].Time.Equal(time.Unix(1700000000, fraction)) {
			t.Errorf("%s: the time is %v", format, got.found[0].Time)
		}
	}
	if got := readAll(codectest.Run(t, nil, "editcap", "-s", "50", path, "-")); len(got.found) != 1 || !got.found[0].Snapped {
		t.Errorf("snapped: %+v", got)
	}
	readAll(codectest.Run(t, nil, "editcap", "-s", "38", path, "-")).expect(t, "snap length")

	// tshark must find the same datagram under each of the link headers made here.
	args, want := []string{"-a", "-w", path}, []string{}
	for name, c := range linkCases {
		part := filepath.Join(filepath.Dir(path), name)
		if err := os.WriteFile(part, pcapOf(c.link, c.packet), 0o600); err != nil {
			t.Fatal(err)
		}
		args, want = append(args, part), append(want, c.seen)
	}
	codectest.Run(t, nil, "mergecap", args...)
	readAll(codectest.Run(t, nil, "editcap", path, "-")).expect(t, "", want...)
	readAll(codectest.Run(t, nil, "tshark", "-r", path, "-x")).expect(t, "", want...)
	if out := codectest.Run(t, nil, "tshark", "-r", path, "-T", "fields", "-e", "udp.payload"); string(out) != strings.Repeat(probeHex+"\n", len(want)) {
		t.Errorf("tshark found:\n%s", out)
	}
}

func FuzzReadFile(f *testing.F) {
	f.Add(twoSections())
	f.Add(segments(message+message, [2]int{0, 25}, [2]int{35, 98}, [2]int{22, 38}))
	f.Add(pcapOf(101, fragmentOf(4, 1, 0, 16), fragmentOf(6, 1, 16, 0), fragmentOf(4, 1, 16, 0), fragmentOf(6, 1, 0, 16)))
	for method := range packers {
		f.Add(packed(twoSections(), method))
	}
	f.Add(slices.Concat(pcapOf(101, v4Hex), pcapOf(101, v6Hex)))
	for _, c := range linkCases {
		f.Add(pcapOf(c.link, c.packet))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		last := 0
		for _, found := range readAll(file).found {
			if found.Number < last || found.Time.Year() > 10000 || len(found.Data) > 256<<10 && !found.Pasted {
				t.Fatalf("after frame %d came %+v", last, found)
			}
			last = found.Number
		}
	})
}
