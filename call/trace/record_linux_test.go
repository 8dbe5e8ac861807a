package trace

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"talkaround/call"
	"talkaround/wire"
	"talkaround/wire/wiretest"
)

var recordTime = time.Unix(1800000000, 123456789)

func frameToRecord(from, to string, data []byte) call.Frame {
	p := call.Packet{From: netip.MustParseAddrPort(from), To: netip.MustParseAddrPort(to), Data: data, DSCP: 46, TTL: 255}
	return call.Identify(p, wire.Port)
}

func voiceToRecord(size int) call.Frame {
	return frameToRecord("192.0.2.1:16384", "239.255.0.1:16384", bytes.Repeat([]byte{0x80}, size))
}

func mustCreate(t *testing.T, path string, onFault func(error)) *Recorder {
	t.Helper()
	r, err := Create(path, onFault)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// wholePackets counts the packets of a file that must end with a whole block.
func wholePackets(t *testing.T, b []byte) int {
	t.Helper()
	blocks := 0
	for ; len(b) > 0; blocks++ {
		if len(b) < 12 || int(binary.LittleEndian.Uint32(b[4:])) > len(b) {
			t.Fatalf("block %d is torn", blocks)
		}
		b = b[binary.LittleEndian.Uint32(b[4:]):]
	}
	return blocks - 2
}

func TestRecordingAsTsharkReadsIt(t *testing.T) {
	tshark, path := wiretest.Need(t, "tshark"), filepath.Join(t.TempDir(), "a.pcapng")
	probe, err := (&wire.Message{Type: wire.GroupCallProbe, Group: "sip:north@example.org"}).Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	r := mustCreate(t, path, nil)
	r.Record(recordTime, frameToRecord("192.0.2.1:8809", "239.255.0.1:8809", probe))
	r.Record(recordTime, voiceToRecord(5))
	r.TakeBack(t.Context(), recordTime, voiceToRecord(5))
	r.Record(recordTime, frameToRecord("[fe80::a]:8809", "[ff02::8809]:8809", []byte("\x01\x00\x05\x1b[2J\xff")))
	r.Record(recordTime, frameToRecord("[fe80::a]:8809", "[fe80::b]:8809", nil))
	r.Record(recordTime, voiceToRecord(65507))
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	args := []string{"-r", path, "-o", "ip.check_checksum:true", "-o", "udp.check_checksum:true", "-T", "fields", "-E", "separator=|"}
	for _, field := range strings.Fields(`frame.time_epoch _ws.col.Source _ws.col.Destination ip.ttl ipv6.hlim ip.dsfield.dscp
		ipv6.tclass.dscp ip.checksum.status udp.checksum.status udp.length frame.comment`) {
		args = append(args, "-e", field)
	}
	out, err := exec.Command(tshark, args...).Output()
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	want := []string{
		"192.0.2.1|239.255.0.1|255||46||1|1|32|GROUP CALL PROBE: ",
		"fe80::a|ff02::8809||255||46||1|16|GROUP CALL PROBE: ",
		"fe80::a|fe80::b||255||46||1|8|",
		"192.0.2.1|239.255.0.1|255||46||1|1|65515|RTP",
	}
	if err != nil || len(lines) != len(want) {
		t.Fatalf("%v: %s", err, out)
	}
	for i, line := range lines {
		if !strings.HasPrefix(line, "1800000000.123456789|"+want[i]) {
			t.Errorf("got %s, want %s", line, want[i])
		}
	}
	if file, _ := os.ReadFile(path); bytes.Count(file, []byte("\x1b[2J")) != 1 {
		t.Error("a peer's escape sequence belongs in the packet, and not in its comment")
	}
}

func TestRecordingOnAFullDisk(t *testing.T) {
	if !wiretest.Namespace(t) { // it gives the right to mount, too
		return
	}
	dir := t.TempDir()
	runtime.LockOSThread() // the mount is this thread's alone, and ends with it
	err := unix.Unshare(unix.CLONE_NEWNS)
	if err == nil {
		err = unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "")
	}
	if err == nil {
		err = unix.Mount("tmpfs", dir, "tmpfs", 0, "size=4k")
	}
	wiretest.Require(t, "a tmpfs", err)
	defer func() { _ = unix.Unmount(dir, unix.MNT_DETACH) }()

	path, faults := filepath.Join(dir, "a.pcapng"), make(chan error, 1000)
	r := mustCreate(t, path, func(err error) { faults <- err })
	for range 999 {
		r.Record(recordTime, voiceToRecord(172))
	}
	fault := <-faults
	r.Record(recordTime, voiceToRecord(172))
	if err := r.Close(); err != nil || !errors.Is(fault, unix.ENOSPC) || len(faults) > 0 {
		t.Errorf("told %v and %d more; Close: %v", fault, len(faults), err)
	}
	if file, _ := os.ReadFile(path); wholePackets(t, file) < 10 {
		t.Errorf("only %d bytes were kept", len(file))
	}
}

func TestRecordingToAStalledPipe(t *testing.T) {
	const frames = 2 * maxQueued
	for _, lossless := range []bool{false, true} {
		path := filepath.Join(t.TempDir(), "pipe")
		if err := unix.Mkfifo(path, 0o600); err != nil {
			t.Fatal(err)
		}
		resume, read := make(chan struct{}), make(chan []byte)
		go func() {
			pipe, _ := os.Open(path)
			defer pipe.Close()
			<-resume
			all, _ := io.ReadAll(pipe)
			read <- all
		}()
		r := mustCreate(t, path, nil)
		for n := range frames {
			if !lossless {
				r.Record(recordTime, voiceToRecord(12))
				continue
			}
			if n == maxQueued {
				close(resume)
			}
			r.RecordWait(t.Context(), recordTime, voiceToRecord(12))
		}
		if !lossless {
			close(resume)
		}
		err := r.Close()
		lost := frames - wholePackets(t, <-read)
		if lossless && (lost != 0 || err != nil) || !lossless && (err == nil || err.Error() != r.lossError(lost).Error()) {
			t.Errorf("lossless %v: %d lost, and Close says %v", lossless, lost, err)
		}
	}
}

func TestDiscardKeepsOnlyFrames(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.pcapng")
	if err := mustCreate(t, path, nil).Discard(); err != nil {
		t.Fatal(err)
	}
	r := mustCreate(t, path, nil) // it would be refused if the header had stayed
	r.Record(recordTime, voiceToRecord(12))
	err := r.Discard()
	if file, _ := os.ReadFile(path); err != nil || wholePackets(t, file) != 1 {
		t.Errorf("%v, with %d bytes left", err, len(file))
	}
}
