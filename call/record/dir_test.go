package record_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"talkaround/call"
	"talkaround/call/record"
	"talkaround/wire/amr"
	"talkaround/wire/wiretest"
)

var (
	noon   = time.Date(2026, 3, 14, 12, 0, 0, 0, time.UTC)
	signal = amr.TestSignal(2)
	lost   = amr.Empty(amr.Lost)
)

func awb(frames ...amr.Frame) string { return amr.Magic + string(slices.Concat(frames...)) }

func voice(burst uint64, talker string, n int) call.Voice {
	return call.Voice{Burst: burst, Talker: talker, Timestamp: uint32(n * 320), Frames: signal[n%len(signal):][:1]}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string, onEvent func(string, error)) *record.Dir {
	t.Helper()
	d, err := record.Open(dir, onEvent)
	must(t, err)
	return d
}

func files(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	all := make(map[string]string)
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(dir, e.Name()))
		must(t, err)
		all[e.Name()] = string(data)
	}
	return all
}

func expectFiles(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	got := files(t, dir)
	for name, data := range got {
		if wanted, ok := want[name]; !ok || data != wanted {
			t.Errorf("%s has %d octets that differ from the %d wanted", name, len(data), len(wanted))
		}
	}
	if len(got) != len(want) {
		t.Errorf("%d files, want %d", len(got), len(want))
	}
}

func TestLatePacketMendsTheFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const alice, bob = "20260314T120000.000Z_alice@x.awb", "20260314T120000.000Z_bob.awb"
		dir := filepath.Join(t.TempDir(), "new", "folder")
		var finished []string
		d := open(t, dir, func(path string, err error) { finished = append(finished, fmt.Sprint(filepath.Base(path), " ", err)) })
		d.Hear(noon, voice(1, "sip:alice@x", 0))
		d.Hear(noon, voice(2, "bob", 7))
		d.Hear(noon, voice(1, "sip:alice@x", 2))
		time.Sleep(300 * time.Millisecond)
		expectFiles(t, dir, map[string]string{alice: awb(signal[0], lost, signal[2]), bob: awb(signal[7])})

		d.Hear(noon, voice(1, "sip:alice@x", 1))
		d.Hear(noon, call.Voice{Burst: 2, End: true})
		d.Hear(noon, call.Voice{Burst: 3, End: true})
		must(t, d.Close())
		d.Hear(noon, voice(4, "after", 0))
		must(t, d.Close())
		expectFiles(t, dir, map[string]string{alice: awb(signal[:3]...), bob: awb(signal[7])})
		if want := []string{bob + " <nil>", alice + " <nil>"}; !slices.Equal(finished, want) {
			t.Errorf("reported %q", finished)
		}
	})
}

func TestFFmpegReadsALongBurst(t *testing.T) {
	const repeats = 20
	dir, name := t.TempDir(), "20260314T120000.000Z_a.awb"
	d := open(t, dir, nil)
	for n := range repeats * len(signal) {
		d.Hear(noon, voice(1, "a", n^1))
	}
	must(t, d.Close())
	expectFiles(t, dir, map[string]string{name: awb(slices.Repeat(signal, repeats)...)})
	pcm, err := exec.CommandContext(t.Context(), wiretest.Need(t, "ffmpeg"),
		"-v", "error", "-xerror", "-c:a", "amrwb", "-i", filepath.Join(dir, name), "-f", "s16le", "-").Output()
	if err != nil || len(pcm) != 640*repeats*len(signal) {
		t.Errorf("%d octets of sound, %v", len(pcm), err)
	}
}

func TestNamesAreSafeAndNeverOverwrite(t *testing.T) {
	talkers := slices.Repeat([]string{"../../x", `..\..\x`, "CON", "nul.txt", "a:b*?\"<>|", "\x1b[2J\x00\xff\u202e", "", ". ", "Åsa", strings.Repeat("語", 999)}, 8)
	dir := t.TempDir()
	d := open(t, dir, nil)
	for i, talker := range talkers {
		d.Hear(noon, voice(uint64(i), talker, 0))
	}
	must(t, d.Close())
	got := files(t, dir)
	safe := regexp.MustCompile(`^20260314T120000\.000Z_[\pL\d][\pL\d._]*\.awb$`)
	for name := range got {
		if !safe.MatchString(name) || !utf8.ValidString(name) || len(name) > 100 {
			t.Errorf("a file is named %q", name)
		}
	}
	if len(got) != len(talkers) || got["20260314T120000.000Z_Åsa_8.awb"] != awb(signal[0]) {
		t.Errorf("%d files for %d bursts", len(got), len(talkers))
	}
}

func TestFailuresAreReported(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "bursts")
	var reports []error
	d := open(t, dir, func(_ string, err error) { reports = append(reports, err) })
	must(t, os.Remove(dir))
	must(t, os.WriteFile(dir, nil, 0o600))
	for n := range 1200 {
		d.Hear(noon, voice(1, "a", n))
	}
	if err := d.Close(); !strings.HasPrefix(fmt.Sprint(err), "cannot record to "+dir) || len(reports) != 1 {
		t.Errorf("Close = %v, after %v", err, reports)
	}
	if _, err := record.Open(dir, nil); !strings.HasPrefix(fmt.Sprint(err), "cannot record to "+dir) {
		t.Errorf("Open = %v", err)
	}
}

func TestHearDoesNotWaitForAStalledWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		resume := make(chan struct{})
		d := open(t, t.TempDir(), func(string, error) { <-resume })
		d.Hear(noon, voice(1, "a", 0))
		d.Hear(noon, call.Voice{Burst: 1, End: true})
		time.Sleep(time.Second)
		for n := range 4100 {
			d.Hear(noon, voice(2, "b", n))
		}
		close(resume)
		if err := d.Close(); !strings.HasSuffix(fmt.Sprint(err), "not recorded: 4") {
			t.Errorf("Close = %v", err)
		}
	})
}

func TestRecordingSurvivesAKill(t *testing.T) {
	const variable, name = "TALKAROUND_TEST_RECORD", "20260314T120000.000Z_a.awb"
	if dir := os.Getenv(variable); dir != "" {
		d := open(t, dir, nil)
		for n := range signal {
			d.Hear(noon, voice(1, "a", n))
		}
		time.Sleep(time.Minute)
		return
	}
	dir := t.TempDir()
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), variable+"="+dir)
	must(t, child.Start())
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if data, _ := os.ReadFile(filepath.Join(dir, name)); bytes.HasSuffix(data, signal[len(signal)-1]) {
			break
		}
	}
	must(t, child.Process.Kill())
	if child.Wait() == nil {
		t.Error("the recorder ended by itself")
	}
	expectFiles(t, dir, map[string]string{name: awb(signal...)})
}
