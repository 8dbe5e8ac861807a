package live

import (
	"bytes"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire/udp"
	"talkaround/wire/wiretest"
)

func open(t *testing.T, o Options) *Radio {
	t.Helper()
	r, err := Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

func do(t *testing.T, r *Radio, lines ...string) {
	t.Helper()
	for _, line := range lines {
		c, err := call.ParseCommand(line)
		if err != nil {
			t.Fatal(err)
		}
		r.Do(c)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(30 * time.Second); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("never happened:", what)
		}
	}
}

// told closes the radio and counts its events of a kind that mention text.
func told(r *Radio, kind call.EventKind, text string) (n int) {
	r.Do(quit)
	for e := range r.Events() {
		if e.Kind == kind && strings.Contains(e.Text+e.Reason, text) {
			n++
		}
	}
	return n
}

func ip(t *testing.T, commands ...string) {
	t.Helper()
	for _, c := range commands {
		if out, err := exec.Command(wiretest.Need(t, "ip"), strings.Fields(c)...).CombinedOutput(); err != nil {
			t.Fatalf("ip %s: %v: %s", c, err, out)
		}
	}
}

func TestCloseReleasesTheFloorAndStopsEverything(t *testing.T) {
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	before := runtime.NumGoroutine()
	path := filepath.Join(t.TempDir(), "log")
	a, b := open(t, Options{Log: path}), open(t, Options{})
	ready := <-a.Events()
	if ready.Kind != call.EventReady || ready.Status.User != "sip:unit-2@example.org" ||
		!regexp.MustCompile(`unit-2.* lo .*127\.0\.0\.2.*built-in.*loopback`).MatchString(ready.Text) {
		t.Errorf("first event: %+v", ready)
	}
	do(t, a, "press")
	eventually(t, "b shows the talker", func() bool { return b.Snapshot().Talker == ready.Status.User })
	eventually(t, "echoes are counted", func() bool { return a.Snapshot().Echoes > 0 })

	// The countdown is as of the call, not of the last event.
	left := func(s Snapshot) time.Duration {
		for _, timer := range s.Timers {
			if timer.Name == profile.TFG6 {
				return timer.Left
			}
		}
		return 0
	}
	first := left(a.Snapshot())
	time.Sleep(time.Millisecond)
	if second := left(a.Snapshot()); second <= 0 || second >= first {
		t.Errorf("TFG6 went from %v to %v", first, second)
	}

	if err := a.Close(); err != nil {
		t.Error(err)
	}
	if log, _ := os.ReadFile(path); !regexp.MustCompile(`"event":"sent".*(?i:floor release)`).Match(log) {
		t.Errorf("no Floor Release in the log:\n%s", log)
	}
	do(t, a, "call")
	if a.Snapshot().InCall() || a.Enter(t.Context(), "call") || a.Close() != nil {
		t.Error("a closed radio still acts")
	}
	b.Close()
	for range a.Events() { // ends only if the channel is closed
	}
	if _, err := Open(Options{Log: t.TempDir()}); err == nil {
		t.Error("a folder was taken for a log")
	}
	eventually(t, "every goroutine ends", func() bool { return runtime.NumGoroutine() <= before })
	if c := open(t, Options{}); c.Snapshot().User != ready.Status.User {
		t.Errorf("the address was not freed: %s", c.Snapshot().User)
	}
}

func TestUnreadEventsCostNeitherCallNorLog(t *testing.T) {
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	path := filepath.Join(t.TempDir(), "log")
	a, b := open(t, Options{Log: path}), open(t, Options{})
	link, err := udp.Open(udp.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer link.Close()
	junk := udp.Datagram{To: netip.MustParseAddrPort("239.255.0.1:8809"), Data: bytes.Repeat([]byte{0xff}, 8000)}
	for range routineLimit + 300 { // junk alone is folded before it fills the queue
		do(t, a, "status")
	}
	eventually(t, "events are lost", func() bool { return link.Send(junk) == nil && a.Snapshot().Lost > 0 })
	do(t, b, "call emergency")
	eventually(t, "a joins the emergency", func() bool { return a.Snapshot().CallType == "emergency" })
	if told(a, call.EventNotice, "lost here") == 0 {
		t.Error("no notice of the losses")
	}
	eventually(t, "the log has the emergency", func() bool {
		log, _ := os.ReadFile(path)
		return bytes.Contains(log, []byte(`"cue":"emergency"`))
	})
}

func TestLogFailureIsReportedOnce(t *testing.T) {
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	r := open(t, Options{Log: "/dev/full"})
	do(t, r, "call")
	eventually(t, "the call starts", func() bool { return r.Snapshot().InCall() })
	if n := told(r, call.EventNotice, "no space left"); n != 1 {
		t.Errorf("reported %d times", n)
	}
}

func TestSendFailureShowsAndMends(t *testing.T) {
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	ip(t, "link add va type veth peer name vb", "addr add 192.0.2.1/24 dev va", "link set va up", "link set vb up")
	r, twin := open(t, Options{Interface: "va"}), open(t, Options{Interface: "va"})
	if s := r.Snapshot(); s.User == twin.Snapshot().User || s.Loopback || s.Interface != "va" {
		t.Errorf("on a shared address: %+v", s)
	}
	ip(t, "link set va down")
	do(t, r, "call")
	eventually(t, "the call starts", func() bool { return r.Snapshot().InCall() })
	if fault := r.Snapshot().Fault; !strings.Contains(fault, "interface va is down") {
		t.Errorf("fault: %q", fault)
	}
	ip(t, "link set va up")
	eventually(t, "both hear again", func() bool { return r.Snapshot().Fault+twin.Snapshot().Fault == "" })
	do(t, r, "upgrade peril")
	eventually(t, "the twin hears", func() bool { return twin.Snapshot().CallType == "peril" && r.Snapshot().Fault == "" })
	if told(r, call.EventDropped, "PROBE was not sent") == 0 {
		t.Error("probes that failed were reported as sent")
	}
}

func TestDeafRadioRetries(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	if !wiretest.Namespace(t) {
		return
	}
	// The call's media port comes from its SDP, so it is first needed on joining.
	theirs := profile.Builtin("sip:bob@example.org")
	theirs.Groups[0].MediaPort = 20000
	caller := open(t, Options{Profile: theirs})
	do(t, caller, "call")
	eventually(t, "the call starts", func() bool { return caller.Snapshot().InCall() })
	announcement := call.Event{}
	for announcement.Frame == nil || announcement.Frame.Name != "GROUP CALL ANNOUNCEMENT" {
		announcement = <-caller.Events()
	}
	caller.Close()

	hog, err := net.ListenPacket("udp4", ":20000")
	if err != nil {
		t.Fatal(err)
	}
	r := open(t, Options{Address: netip.MustParseAddr("127.0.0.9")})
	link, err := udp.Open(udp.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer link.Close()
	if err := link.Send(udp.Datagram(announcement.Frame.Packet)); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the fault shows", func() bool { return strings.Contains(r.Snapshot().Fault, ":20000") })
	hog.Close()
	eventually(t, "the fault clears", func() bool { return r.Snapshot().Fault == "" })
	if told(r, call.EventNotice, "listening works again") != 1 {
		t.Error("the recovery was not reported once")
	}
}
