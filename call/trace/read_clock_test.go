package trace

import (
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/wire"
)

func TestTimeRunsOnWhenTheClockWasSetBack(t *testing.T) {
	path := filepath.Join(t.TempDir(), "air.pcapng")
	recorder, err := Create(path, func(err error) { t.Error(err) })
	if err != nil {
		t.Fatal(err)
	}
	probe, _ := (&wire.Message{Type: wire.GroupCallProbe, Group: "sip:north@example.org"}).Append(nil)
	p := call.Packet{From: netip.MustParseAddrPort("192.0.2.1:8809"), To: netip.MustParseAddrPort("239.255.0.1:8809"), Data: probe}
	for _, second := range []int64{0, 1, -3598, -3597} {
		recorder.RecordWait(t.Context(), time.Unix(1797724800+second, 0), call.Identify(p, wire.Port))
	}
	if err := recorder.Close(); err != nil {
		t.Fatal(err)
	}
	r, err := Open(path, wire.Port)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	for _, want := range []time.Duration{0, time.Second, time.Second, 2 * time.Second} {
		if f, err := r.Next(); err != nil || f.At != want {
			t.Errorf("frame %d is at %v (%v), want %v", f.Number, f.At, err, want)
		}
	}
}
