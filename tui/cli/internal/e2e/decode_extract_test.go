package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"talkaround/wire/amr"
	"talkaround/wire/capture"
	"talkaround/wire/rtp"
)

func TestDecodeExtractsSpeechThatNoSDPNamed(t *testing.T) {
	inTurn(t)
	frames, file := amr.TestSignal(8), capture.AppendHeader(nil)
	for n := 0; n < len(frames); n += 3 {
		p := rtp.Packet{PayloadType: 99, SSRC: 7, Timestamp: uint32(n * rtp.FrameTicks), Payload: amr.Pack(nil, frames[n:n+3], false)}
		b, _ := p.Append(nil)
		file = append(file, capturedPacket(5000, string(b))...)
	}
	file = append(file, capturedPacket(5000, "\x80\x63 is not speech at all")...)
	dir, name := t.TempDir(), "20231114T221320.000Z_ssrc-00000007.awb"
	cmd := program(t, "decode", "--extract", dir)
	cmd.Stdin = bytes.NewReader(file)
	expectFrom(t, cmd, exitDone, `(?s)AMR-WB frame types +23.85 kbit/s \(8\); 23.85.*frame 26\): UDP, but.*wrote .*`+name+`\n.*extracted 1 talk burst to`)
	path := filepath.Join(dir, name)
	if got, err := os.ReadFile(path); err != nil || string(got) != amr.Magic+string(slices.Concat(frames...)) {
		t.Errorf("the file has %d octets, %v", len(got), err)
	}
	expectRun(t, string(file), exitCannotRun, `cannot record to .*awb: `, "decode", "--extract", path)
	expectRun(t, string(file), exitCannotRun, `name is empty`, "decode", "--extract=")
}
