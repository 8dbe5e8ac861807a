package rtcp_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"talkaround/call/internal/rtcp"
	"talkaround/wire/wiretest"
)

const (
	// A Sender Report with one block, then a Source Description.
	compound = "\x81\xc8\x00\x0cssrcntp1ntp2time\x00\x00\x00\x07\x00\x00\x01\x00" + "them\x10\x00\x00\x03\x00\x01\x00\x09jittlastlate" +
		"\x81\xca\x00\x03ssrc\x01\x03a@b\x00\x00\x00"
	connect = "\x90\xcc\x00\x07ssrcMCPC\x01\x04\x03s@b\x00\x00\x03\x03g@b\x00\x00\x00\x04\x02\x00\x01"
)

func valuesOf(datagram, key string) string {
	var values []string
	for _, f := range rtcp.Dissect([]byte(datagram)) {
		if f.Key == key {
			values = append(values, fmt.Sprint(f.Raw()))
		}
	}
	return strings.Join(values, ",")
}

func TestTsharkReadsTheSameValues(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	pairs := [][2]string{
		{"packet_type", "rtcp.pt"}, {"length", "rtcp.length"}, {"ntp_seconds", "rtcp.timestamp.ntp.msw"},
		{"timestamp", "rtcp.timestamp.rtp"}, {"packets_sent", "rtcp.sender.packetcount"}, {"octets_sent", "rtcp.sender.octetcount"},
		{"fraction_lost", "rtcp.ssrc.fraction"}, {"packets_lost", "rtcp.ssrc.cum_nr"}, {"highest_sequence", "rtcp.ssrc.ext_high"},
		{"jitter", "rtcp.ssrc.jitter"}, {"last_report", "rtcp.ssrc.lsr"}, {"delay", "rtcp.ssrc.dlsr"},
		{"cname", "rtcp.sdes.text"}, {"name", "rtcp.app.name"},
	}
	run := func(input, program string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), wiretest.Need(t, program), args...)
		cmd.Stdin = strings.NewReader(input)
		out, err := cmd.Output()
		if err != nil {
			t.Fatal(program, err)
		}
		return string(out)
	}
	args, ours := []string{"-n", "-r", "-", "-d", "udp.port==5005,rtcp", "-T", "fields"}, []string{}
	for _, p := range pairs {
		args, ours = append(args, "-e", p[1]), append(ours, valuesOf(compound+connect, p[0]))
	}
	capture := run(fmt.Sprintf("000000 % x\n", compound+connect), "text2pcap", "-q", "-u", "5005,5005", "-", "-")
	if theirs := strings.TrimSpace(run(capture, "tshark", args...)); theirs != strings.Join(ours, "\t") {
		t.Errorf("tshark has %q, and we have %q", theirs, ours)
	}
}

func TestSummary(t *testing.T) {
	for datagram, want := range map[string]string{
		compound:      "SSRC 73737263, 7 sent, 3 lost, a@b",
		connect:       "SSRC 73737263, s@b, g@b",
		connect[:22]:  "SSRC 73737263, s@b, cut short: needs 32 octets, has 22",
		connect + "?": "SSRC 73737263, s@b, g@b, the rest is not read",
	} {
		if got := rtcp.Summary([]byte(datagram)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
