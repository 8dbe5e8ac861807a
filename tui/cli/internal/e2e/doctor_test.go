package e2e

import (
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
)

func expectDiagnosis(t *testing.T, status int, pattern string, args ...string) {
	t.Helper()
	expectVerdict(t, status, pattern, append([]string{"doctor"}, args...)...)
}

func expectAilment(t *testing.T, pattern string, args ...string) {
	t.Helper()
	expectDiagnosis(t, 1, "FAIL +"+pattern+`.*\n( .*\n)* +To mend: \w`, args...)
}

func TestDoctorSendsOnlyWhereTold(t *testing.T) {
	if !isolated(t) {
		return
	}
	linkVeth(t)
	ip(t, "addr add 192.0.2.1/24 dev va", "addr add 198.51.100.1/24 dev vb", "route add default dev vb")
	named := writeProfile(t, "alice", "[network]\ninterface = 'va'")
	for _, c := range []struct {
		on   string
		args []string
	}{
		{"lo", nil},
		{"lo", []string{"--profile", writeProfile(t, "alice", "")}},
		{"va", []string{"--interface", "va"}},
		{"va", []string{"--profile", named}},
		{"lo", []string{"--profile", named, "--interface", "lo"}},
	} {
		// The second counter has all UDP but the doctor's two greetings.
		nft(t, fmt.Sprintf(`flush ruleset; table inet t { chain out { type filter hook output priority 0;
			oifname %q ip ttl 1 udp dport != { 8809, 16384-16390 } counter accept; meta l4proto udp counter; }; }`, c.on))
		expectDiagnosis(t, 0, `(?s)va +up +multicast +192.0.2.1/24.*ok +interface +`+c.on+`.*hears itself`, c.args...)
		counts := regexp.MustCompile(`packets \d+`).FindAllString(nft(t, "list ruleset"), -1)
		if strings.Join(counts, ", ") != "packets 2, packets 0" {
			t.Errorf("%q: sent as allowed, and otherwise: %v", c.args, counts)
		}
	}
}

func TestDoctorFindsEachFault(t *testing.T) {
	if !isolated(t) {
		return
	}
	startHandset(t, "--profile", writeFile(t, "user.id = 'sip:a@example.org'\n[[group]]\nid = 'sip:g@example.org'\naddress = '239.255.0.1'\nmedia_port = 4000"))
	expectDiagnosis(t, 0, "free or shared: 8809 ")
	expectAilment(t, `profile .*profile.toml:1`, "--profile", writeFile(t, "nonsense = 1"))
	expectAilment(t, `profile .*missing.toml`, "--profile", "missing.toml")
	expectAilment(t, `interface +there is no interface "vx"`, "--interface", "vx")
	expectAilment(t, `interface +no interface has the address`, "--address", "192.0.2.9")
	expectAilment(t, `hearing .*loopback carries no IPv6`, "--profile",
		writeFile(t, "user.id = 'sip:a@example.org'\n[[group]]\nid = 'sip:g@example.org'\naddress = 'ff02::8809'"))

	ip(t, "link add va type veth peer name vb")
	for _, step := range [][2]string{
		{"is down", "link set va up"},
		{"has no IPv4 address", "addr add 192.0.2.1/24 dev va"},
		{"has no carrier", "link set va multicast off"},
		{"does not carry multicast", "link del va"},
	} {
		expectAilment(t, "interface .*"+step[0], "--interface", "va")
		ip(t, step[1])
	}

	conn, err := net.ListenPacket("udp4", "0.0.0.0:16386")
	if err != nil {
		t.Fatal(err)
	}
	expectAilment(t, fmt.Sprintf(`ports +16386 \(floor control.* not shared by .*process %d`, os.Getpid()))
	conn.Close()

	nft(t, "table inet t { chain in { type filter hook input priority 0; ip daddr 239.255.0.2 drop; }; }")
	expectAilment(t, "hearing .*239.255.0.2.*did not come back")

	if err := os.WriteFile("/proc/sys/net/ipv4/igmp_max_memberships", []byte("0"), 0); err != nil {
		t.Log("joining cannot be made to fail here:", errors.Unwrap(err))
		return
	}
	expectAilment(t, "join .*239.255.0.1")
}
