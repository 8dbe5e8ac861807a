package e2e

import (
	"bufio"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"talkaround/wire"
	"talkaround/wire/capture"
	"talkaround/wire/wiretest"
)

// BenchmarkDecodeBesideTshark runs both programs on one file, and ours on ten
// times as much too.
func BenchmarkDecodeBesideTshark(b *testing.B) {
	tshark, self := wiretest.Need(b, "tshark"), build(b, "shipped")
	small, large := manyFrames(b, 100_000), manyFrames(b, 1_000_000)
	var ours, theirs, tenfold processCost
	for b.Loop() {
		theirs.add(b, tshark, "-n", "-r", small, "-T", "json")
		ours.add(b, self, "decode", "--json", small)
		tenfold.add(b, self, "decode", "--json", large)
	}
	for name, c := range map[string]processCost{"decode": ours, "tshark": theirs, "tenfold": tenfold} {
		b.ReportMetric(c.wall.Seconds()/float64(b.N), name+"-s")
		b.ReportMetric(c.cpu.Seconds()/float64(b.N), name+"-cpu-s")
		b.ReportMetric(float64(c.peakKiB)/1024, name+"-MiB")
	}
	b.ReportMetric(theirs.wall.Seconds()/ours.wall.Seconds(), "times-as-fast")
	b.ReportMetric(theirs.cpu.Seconds()/ours.cpu.Seconds(), "times-less-cpu")
	b.ReportMetric(0, "ns/op")
}

// BenchmarkSurveyReport writes all three files for a day's rows.
func BenchmarkSurveyReport(b *testing.B) {
	self, walk, dir := build(b, "shipped"), madeWalk(b, 30_000), b.TempDir()
	var cost processCost
	for b.Loop() {
		cost.add(b, self, "survey", "report", walk, "--html", dir+"/a.html", "--geojson", dir+"/a.geojson", "--kml", dir+"/a.kml")
	}
	b.ReportMetric(float64(cost.peakKiB)/1024, "peak-MiB")
	b.ReportMetric(cost.cpu.Seconds()/float64(b.N), "processor-s/op")
}

type processCost struct {
	wall, cpu time.Duration
	peakKiB   int
}

// add runs a command with its output discarded. GNU time reads the peak memory,
// since a child of this process would start with ours.
func (c *processCost) add(b *testing.B, command ...string) {
	cmd := exec.CommandContext(b.Context(), wiretest.Need(b, "time"), append([]string{"-f", "%M"}, command...)...)
	var said strings.Builder
	cmd.Stderr = &said
	began := time.Now()
	if err := cmd.Run(); err != nil {
		b.Fatalf("%q: %v: %s", command, err, &said)
	}
	c.wall += time.Since(began)
	c.cpu += cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	words := strings.Fields(said.String())
	peak, err := strconv.Atoi(words[len(words)-1])
	if err != nil || strings.Contains(said.String(), "skipped") {
		b.Fatalf("%q said: %s", command, &said)
	}
	c.peakKiB = max(c.peakKiB, peak)
}

// manyFrames writes a capture in which every other frame is an announcement with
// its SDP, and the rest take turns through the codec's examples.
func manyFrames(b *testing.B, n int) string {
	var examples []struct{ Hex string }
	text, err := os.ReadFile("../../../../wire/testdata/monp.json")
	if err = errors.Join(err, json.Unmarshal(text, &examples)); err != nil {
		b.Fatal(err)
	}
	var packets [][]byte
	var announcement []byte
	for _, e := range examples {
		data, _ := hex.DecodeString(e.Hex)
		packets = append(packets, capturedPacket(wire.Port, string(data)))
		if announcement == nil && wire.Type(data[0]) == wire.GroupCallAnnouncement {
			announcement = packets[len(packets)-1]
		}
	}
	file, err := os.CreateTemp(b.TempDir(), "*.pcapng")
	if err != nil {
		b.Fatal(err)
	}
	w := bufio.NewWriter(file) // it keeps an error for Flush
	_, _ = w.Write(capture.AppendHeader(nil))
	for i := range n / 2 {
		_, _ = w.Write(announcement)
		_, _ = w.Write(packets[i%len(packets)])
	}
	if err := errors.Join(w.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	return file.Name()
}
