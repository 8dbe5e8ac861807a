package capture_test

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"talkaround/wire/internal/codectest"
)

const (
	floorHex = "80cc0003000000014d43505400020100"
	voiceHex = "80630001000001400000abcdf0140102030405"
	// Its last row has the text "ab", which is also hexadecimal.
	trickyHex = "01000f7369703a6120622f2a7b232a2f6162"
)

var pastes = map[string]struct {
	text string
	want []string
}{
	"a frame a line":   {probeHex + "\n" + probeHex + "\n" + floorHex + "\n" + voiceHex + "\n" + voiceHex, []string{probeHex, probeHex, floorHex, voiceHex, voiceHex}},
	"bad among good":   {"01001a73\nff\n\n" + probeHex + "\n0212", []string{"01001a73", "ff", probeHex, "0212"}},
	"bad of one width": {strings.Repeat(probeHex[:32]+"\n", 3), []string{probeHex[:32], probeHex[:32], probeHex[:32]}},
	"ragged paragraph": {probeHex[:6] + "\n" + probeHex[6:] + "\n\n" + floorHex[:8] + "\n" + floorHex[8:], []string{probeHex, floorHex}},
	"bad and folded":   {probeHex[:32] + "\n" + probeHex[32:50], []string{probeHex[:50]}},
	"separators":       {"01:00:01:4A\n01-00-01-4a\n0x1, 0x0, 0X01, 0x4a,\n\"\\x01\\x00\\x01\\x4a\"\n0100 014a # note", slices.Repeat([]string{"0100014a"}, 5)},
	"C arrays": {"/* Frame (4 bytes) */\nstatic const unsigned char pkt1[4] = {\n0x01, 0x00, /* .*/} */\n\n0x02, 0x61 /* .a */\n};\nchar b[] = {0x02};\nunsigned int b_len = 1;",
		[]string{"01000261", "02"}},
	"Wireshark": {strings.Repeat("0000   01 00 0f 73 69 70 3a 61 20 62 2f 2a 7b 23 2a 2f   ...sip:a b/*{#*/\n0010   61 62                                             ab\n", 2),
		[]string{trickyHex, trickyHex}},
	"blanks squeezed": {"0000 01 00 0f 73 69 70 3a 61 20 62 2f 2a 7b 23 2a 2f ...sip:a b/*{#*/\n0010 61 62", []string{trickyHex}},
	"hex.Dump":        {hex.Dump(unhex(trickyHex)), []string{trickyHex}},
	"tcpdump":         {"12:00:00.000001 IP a > b: UDP\n\t0x0000:  0100 014a  ...J\n", []string{"0100014a"}},
}

func TestReadHex(t *testing.T) {
	for name, c := range pastes {
		t.Run(name, func(t *testing.T) {
			units := utf16.Encode([]rune("\ufeff" + strings.ReplaceAll(c.text, "\n", "\r\n")))
			for _, text := range [][]byte{
				[]byte(c.text), []byte("\ufeff" + strings.ReplaceAll(c.text, "\n", "\r")), []byte(strings.ReplaceAll(c.text, " ", "\xa0")),
				pack(binary.LittleEndian, units), pack(binary.BigEndian, units[1:]), pack(binary.LittleEndian, []rune(c.text)),
			} {
				readAll(text).expect(t, "", c.want...)
			}
		})
	}
}

func TestReadHexFromTools(t *testing.T) {
	frame := "010063" + strings.Repeat("61", 99)
	for _, command := range []string{"xxd", "xxd -p", "xxd -i", "xxd -g1 -u", "xxd -c8", "hexdump -C", "od -Ax -tx1", "od -Ax -tx1z"} {
		t.Run(command, func(t *testing.T) {
			words := strings.Fields(command)
			out := codectest.Run(t, unhex(frame), words[0], words[1:]...)
			readAll(slices.Concat(out, out)).expect(t, "", frame, frame)
		})
	}
}

func TestReadHexNamesTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "empty",
		"# nothing\n":                        "no frame",
		"Dear Sir":                           `not pcap, pcapng or hexadecimal: line 1: "Dear"`,
		probeHex + "\r\n\r\n01 0g":           `line 3: "0g" is not hexadecimal`,
		probeHex + "\n010":                   `line 2: "010" has an odd number`,
		"0000  01 0o 03 04":                  `line 1: "0o"`,
		"0000  01 02 03 04\n0020  05 06":     "line 2: the offset is 0x0020, but the lines before it end at 0x0004",
		"0000  01 02 03 04\n*\nfffff0  05 0": "line 3: too long",
		strings.Repeat("0", 2<<20):           "line 1: too long",
	} {
		if err := readAll([]byte(text)).err; !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q: %v, want %q", text, err, want)
		}
	}
}

func FuzzReadHex(f *testing.F) {
	for _, c := range pastes {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if err := readAll(text).err; err != nil {
			codectest.Printable(t, err.Error())
		}
		// Whatever the octets are, their dump gives them back.
		if len(text) > 0 && len(text) < 1000 {
			frame := append([]byte{1, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}, text...)
			readAll([]byte(hex.Dump(frame))).expect(t, "", hex.EncodeToString(frame))
		}
	})
}
