package trace

import (
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"talkaround/wire"
	"talkaround/wire/capture"
)

// probeFile has one probe, of which the last missing octets were not kept.
func probeFile(t *testing.T, second int64, port uint16, missing uint32) string {
	t.Helper()
	e := capture.Entry{
		Time: time.Unix(second, 0), From: netip.MustParseAddrPort("192.0.2.1:4000"), TTL: 64,
		To: netip.AddrPortFrom(netip.MustParseAddr("239.255.0.1"), port), Data: []byte("\x01\x00\x05north"),
	}
	block := e.Append(nil)
	binary.LittleEndian.PutUint32(block[20:], binary.LittleEndian.Uint32(block[20:])-missing)
	path := filepath.Join(t.TempDir(), "air.pcapng")
	if err := os.WriteFile(path, append(capture.AppendHeader(nil), block...), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSeveralFilesWithACutFrame(t *testing.T) {
	paths := []string{probeFile(t, 12, wire.Port, 3), probeFile(t, 11, 9000, 0), probeFile(t, 10, wire.Port, 0)}
	r, err := OpenAll(t.Context(), paths, wire.Port)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var read, size int64
	r.KeepCut()
	r.OnProgress(func(r, s int64) { read, size = r, s })
	if f, err := r.Next(); err != nil || f.Number != 1 || f.Cut {
		t.Errorf("first: %+v, %v", f, err)
	}
	if f, err := r.Next(); err != nil || f.Number != 3 || !f.Cut || f.At != 2*time.Second || f.TTL != 64 || len(f.Data) != 5 {
		t.Errorf("second: %+v, %v", f, err)
	}
	if _, err := r.Next(); !errors.Is(err, io.EOF) {
		t.Error(err)
	}
	if gaps := r.Gaps(); len(gaps) != 1 || gaps[0].Cause != SnapLength || gaps[0].First != 3 {
		t.Errorf("gaps: %+v", gaps)
	}
	if r.OtherPort() != 9000 || read != size || size == 0 {
		t.Errorf("the other port is %d, and %d of %d octets are read", r.OtherPort(), read, size)
	}
}
