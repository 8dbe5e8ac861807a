package capture_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"talkaround/wire/capture"
	"talkaround/wire/internal/codectest"
)

var packers = map[string]func(io.Writer) io.WriteCloser{
	"gzip": func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) },
	"lz4":  func(w io.Writer) io.WriteCloser { return lz4.NewWriter(w) },
	"zstd": func(w io.Writer) io.WriteCloser {
		z, _ := zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))
		return z
	},
}

func packed(b []byte, methods ...string) []byte {
	for _, method := range methods {
		var out bytes.Buffer
		w := packers[method](&out)
		if _, err := w.Write(b); err != nil || w.Close() != nil {
			panic(method)
		}
		b = out.Bytes()
	}
	return b
}

func TestReadCompressed(t *testing.T) {
	file := pcapOf(101, v4Hex, v6Hex)
	for method := range packers {
		t.Run(method, func(t *testing.T) {
			whole := packed(file, method)
			readAll(slices.Concat(whole, whole)).expect(t, "", v4Seen, v6Seen, v4Seen, v6Seen)
			readAll(packed(whole, "gzip")).expect(t, "", v4Seen, v6Seen)
			readAll(packed([]byte(probeHex), method)).expect(t, "", probeHex)
			readAll(slices.Concat(whole, whole[:len(whole)/2])).expectAtLeast(t, 2, "cut off")
			if method != "gzip" {
				readAll(slices.Concat(unhex("502a4d18020000000000"), whole)).expect(t, "", v4Seen, v6Seen)
			}
			whole[len(whole)-1] ^= 0xff
			if err := readAll(whole).err; !strings.Contains(fmt.Sprint(err), method+" data is damaged") {
				t.Errorf("with a wrong checksum: %v", err)
			}
		})
	}
}

func (r reading) expectAtLeast(t *testing.T, frames int, notes string) {
	t.Helper()
	if r.err != nil || len(r.found) < frames || !strings.Contains(r.notes, notes) {
		t.Errorf("%d frames, notes %q, error %v", len(r.found), r.notes, r.err)
	}
}

func TestTsharkFindsTheSameInCompressedFiles(t *testing.T) {
	file := pcapOf(101, slices.Repeat([]string{v4Hex, v6Hex}, 1000)...)
	for _, method := range []string{"gzip", "zstd", "lz4"} {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			path, small := filepath.Join(t.TempDir(), "capture"), codectest.Run(t, file, method, "-c")
			if err := os.WriteFile(path, small, 0o600); err != nil {
				t.Fatal(err)
			}
			theirs := bytes.Count(codectest.Run(t, nil, "tshark", "-r", path, "-T", "fields", "-e", "udp.dstport"), []byte("8809"))
			if got := readAll(small); got.err != nil || len(got.found) != theirs || theirs != 2000 {
				t.Errorf("tshark finds %d, and we %d (%v)", theirs, len(got.found), got.err)
			}
		})
	}
}

func TestReadNamesWhatItRefuses(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	file := pcapOf(101, v4Hex)
	// A frame of zstd with a window of 1 MiB, and blocks that each stand for 128 KiB of zeros.
	bomb := slices.Concat(packed(twoSections(), "zstd"), packed(pack(binary.BigEndian, []uint32{0xbad, 1 << 31}), "zstd"),
		unhex("28b52ffd0050"+strings.Repeat("02001000", 8000)))
	for words, input := range map[string][]byte{
		"more than 1000 times":       bomb,
		"unpacks to more than":       unhex("28b52ffd0050" + strings.Repeat("0200100a", 8000)), // line ends
		"in a row are empty":         append(pcapOf(1), make([]byte, 2<<20)...),
		"each on a line of its own":  []byte(`{"sip":"SIP/2.0 200 OK\r\nCall-ID: c1"}`),
		"more than 2 times over":     packed(file, "gzip", "zstd", "lz4"),
		"limit of 16 MiB":            unhex("28b52ffd0088" + "03001000"),
		"xz -dc":                     []byte("\xfd7zXZ\x00\x00\x04"),
		"bzip2 -dc":                  []byte("BZh91AY&SY"),
		"unzip":                      []byte("PK\x03\x04\x14\x00"),
		"tar -xf":                    packed(slices.Concat(make([]byte, 257), []byte("ustar\x00"), file), "gzip"),
		"snoop capture; convert":     []byte("snoop\x00\x00\x00\x00\x00\x00\x02"),
		"if Wireshark opens it":      slices.Concat(unhex(noiseHex), []byte("\n"+message)),
		"text that Wireshark export": []byte("No.     Time   Source\n"),
		"offset 97: pcap and pcapng": slices.Concat(file, twoSections()),
		"name the files one by one":  slices.Concat(twoSections(), file),
	} {
		if err := fmt.Sprint(readAll(input).err); !strings.Contains(err, words) || strings.Contains(err, "hexadecimal") {
			t.Errorf("want %q, got %s", words, err)
		}
	}
}

func TestReadConcatenatedPcap(t *testing.T) {
	nanoseconds := pack(binary.LittleEndian, uint32(0xa1b23c4d), []uint16{2, 4}, []uint32{0, 0, 65535, 1, 7, 9, 71, 71}, unhex(etherHex))
	got := readAll(slices.Concat(pcapOf(101, v6Hex), pcapOf(0), nanoseconds, pcapOf(101, v6Hex)))
	if got.expect(t, "", v6Seen, v4Seen, v6Seen); got.found[1].Time.UnixNano() != 7e9+9 || got.found[2].Number != 3 {
		t.Errorf("%+v", got.found)
	}
}

func TestReadCountsDrops(t *testing.T) {
	order := binary.BigEndian
	section := slices.Concat(
		ngBlock(order, 0x0a0d0d0a, uint32(0x1a2b3c4d), []uint16{1, 0}, int64(-1)),
		ngBlock(order, 1, []uint16{101, 0, 0, 0}),
		ngBlock(order, 6, []uint32{0, 0, 0, 57, 57}, unhex(v4Hex+"000000"), []uint16{4, 8}, uint64(2)))
	statistics := ngBlock(order, 5, []uint32{0, 0, 0}, []uint16{5, 8}, uint64(4), []uint16{7, 8}, uint64(1))
	got := readAll(slices.Concat(section, statistics, statistics, section))
	if got.expect(t, "7 packets dropped", v4Seen, v4Seen); got.gaps[0].Cause != capture.Dropped {
		t.Errorf("%+v", got.gaps)
	}
}

// shelf hands out files, and knows how many are open.
type shelf struct{ open, most int }

type shelved struct {
	io.Reader
	on *shelf
}

func (s shelved) Close() error {
	s.on.open--
	return nil
}

func (s *shelf) merge(contents ...[]byte) reading {
	var files []capture.File
	for i, b := range contents {
		files = append(files, capture.File{Name: fmt.Sprint("file", i), Open: func() (io.ReadCloser, error) {
			s.open++
			s.most = max(s.most, s.open)
			return shelved{bytes.NewReader(b), s}, nil
		}})
	}
	return drain(capture.Merge(files))
}

// pcapAt has the packet at each of the seconds.
func pcapAt(packet string, seconds ...uint32) []byte {
	b := pcapOf(101)
	for _, s := range seconds {
		b = append(b, pack(binary.BigEndian, []uint32{s, 0, uint32(len(packet) / 2), uint32(len(packet) / 2)}, unhex(packet))...)
	}
	return b
}

func TestMerge(t *testing.T) {
	var s shelf
	s.merge(pcapAt(v6Hex, 2, 3, 9), packed(pcapAt(v4Hex, 1, 3, 4), "zstd"), pcapOf(1)).expect(t, "", v4Seen, v6Seen, v4Seen, v6Seen, v4Seen, v6Seen)

	first, second := halves(v4Hex, 16)
	s.merge(pcapAt(second, 2), pcapAt(first, 1)).expect(t, "", v4Seen)

	got := s.merge(pcapAt(v4Hex, 1, 2)[:120], nil, pcapAt(v6Hex, 5))
	if got.expect(t, "file0 is cut off after frame 1", v4Seen, v6Seen); len(got.gaps) != 2 || got.gaps[0].Cause != capture.CutOff {
		t.Errorf("%+v", got.gaps)
	}
	got = s.merge(append(pcapAt(v4Hex, 1), bytes.Repeat([]byte{0xff}, 16)...), pcapAt(v6Hex, 5))
	if len(got.found) != 2 || !strings.Contains(fmt.Sprint(got.err), "cannot read file0: the capture is damaged") {
		t.Errorf("%d frames, %v", len(got.found), got.err)
	}
	got = s.merge(slices.Repeat([][]byte{pcapAt(v4Hex, 1, 2)}, 129)...)
	if !strings.Contains(fmt.Sprint(got.err), "more than 128 files") || s.open != 0 {
		t.Errorf("%v, and %d files are left open", got.err, s.open)
	}
}

func TestMergeOpensARingFileByFile(t *testing.T) {
	var ring [][]byte
	for i := uint32(300); i > 0; i-- {
		ring = append(ring, pcapAt(v4Hex, 2*i, 2*i+1))
	}
	var s shelf
	got := s.merge(ring...)
	inOrder := slices.IsSortedFunc(got.found, func(a, b capture.Found) int { return a.Time.Compare(b.Time) })
	if len(got.found) != 600 || got.found[599].Number != 600 || !inOrder || s.most != 1 {
		t.Errorf("%d frames, in order %t, from %d files at once", len(got.found), inOrder, s.most)
	}
}

func BenchmarkReadPlain(b *testing.B) {
	file := pcapOf(1, slices.Repeat([]string{etherHex}, 10000)...)
	for b.Loop() {
		r, err := capture.NewReader(bytes.NewReader(file))
		for err == nil {
			_, err = r.Next()
		}
	}
}
