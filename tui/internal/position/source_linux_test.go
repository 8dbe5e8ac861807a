package position

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/creack/pty"

	"talkaround/wire/wiretest"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func open(t *testing.T, spec string) *Source {
	s := must(Open(spec))
	t.Cleanup(s.Close)
	return s
}

// feed speaks as a receiver does, again and again, until the source has the position.
func feed(t *testing.T, s *Source, w io.Writer, minutes int, want string) {
	t.Helper()
	for end := time.Now().Add(20 * time.Second); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		_, _ = io.WriteString(w, rmc("120000", minutes))
		if l, _ := s.At(time.Now()); l.String() == want {
			return
		}
	}
	t.Fatalf("never at %s: %s", want, s.Doubt())
}

func TestEachKindOfStream(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	feed(t, open(t, "udp://:10110"), must(net.Dial("udp", "127.0.0.1:10110")), 6, "48.1, 11.5")

	pipe := filepath.Join(t.TempDir(), "pipe")
	must(0, syscall.Mkfifo(pipe, 0o600))
	feed(t, open(t, pipe), must(os.OpenFile(pipe, os.O_WRONLY, 0)), 6, "48.1, 11.5")

	receiver, device, err := pty.Open()
	must(0, err)
	feed(t, open(t, device.Name()), receiver, 6, "48.1, 11.5")

	phone := must(net.Listen("tcp", "127.0.0.1:10110"))
	s := open(t, "tcp://127.0.0.1:10110")
	first := must(phone.Accept())
	feed(t, s, first, 6, "48.1, 11.5")
	if first.Close(); !testing.Short() { // the source rests a second before it connects again
		feed(t, s, must(phone.Accept()), 12, "48.2, 11.5")
	}
}

func TestWhatCannotBeASource(t *testing.T) {
	dir := t.TempDir()
	must(0, os.WriteFile(dir+"/a.gpx", []byte(gpx), 0o600))
	must(0, os.WriteFile(dir+"/a.txt", []byte(strings.Repeat("text\n", 500)), 0o600))
	for spec, want := range map[string]string{
		"gspd": "give gpsd,", dir: "a folder", "tcp://phone": "no port", "udp://:99999": "no port", "gpsd://a:b": "no port",
		dir + "/a.gpx": "--track", dir + "/a.txt": "no NMEA",
	} {
		if _, err := Open(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", spec, err, want)
		}
	}
}

func expectAfter(t *testing.T, s *Source, wait time.Duration, want, doubt string) {
	t.Helper()
	time.Sleep(wait)
	if l, _ := s.At(time.Now()); l.String() != want || !strings.Contains(s.Doubt(), doubt) || doubt == "" && s.Doubt() != "" {
		t.Fatalf("at %q (%s), want %q (%s)", l, s.Doubt(), want, doubt)
	}
}

func TestARecordingIsPlayedOnceAtItsPace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	must(0, os.WriteFile(path, []byte(rmc("115959", 6)+rmc("120003", 12)+sentence("GPRMC,120005,V")+rmc("120007", 18)), 0o600))
	synctest.Test(t, func(t *testing.T) {
		s := open(t, path)
		expectAfter(t, s, 3*time.Second, "48.1, 11.5", "replayed")
		expectAfter(t, s, 2*time.Second, "48.2, 11.5", "replayed")
		expectAfter(t, s, 2*time.Second, "", "no fix")
		expectAfter(t, s, 2*time.Second, "48.3, 11.5", "replayed")
		expectAfter(t, s, Lifetime, "", "too old")
	})
}

func TestAFileInUseIsFollowedAtItsEnd(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	synctest.Test(t, func(t *testing.T) {
		log := must(os.Create(path))
		must(log.WriteString(rmc("230000", 0) + rmc(time.Now().UTC().Format("150405"), 6)))
		s := open(t, path)
		expectAfter(t, s, time.Second, "48.1, 11.5", "")
		next := rmc("000002", 12)
		must(log.WriteString(next[:20]))
		expectAfter(t, s, time.Second, "48.1, 11.5", "")
		must(log.WriteString(next[20:]))
		expectAfter(t, s, time.Second, "48.2, 11.5", "")
		for range 11 { // what is no position does not freshen the last one
			must(log.WriteString(sentence("GPGSV,1,1,00")))
			time.Sleep(time.Second)
		}
		expectAfter(t, s, 0, "", "too old")
		must(0, os.WriteFile(path, []byte(rmc("000020", 18)), 0o600))
		expectAfter(t, s, time.Second, "48.3, 11.5", "")
	})
}
