package e2e

import (
	"fmt"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// lan is a bridge in the test's own namespace, and hosts in namespaces of theirs.
type lan struct {
	t     *testing.T
	v6    bool
	hosts int
	// refresh is the mean gap between announcements of the first group's call.
	refresh time.Duration
}

// onLAN runs a test over IPv4 and over IPv6.
func onLAN(t *testing.T, test func(*testing.T, *lan)) {
	isolatedCases(t, map[string]func(*testing.T){
		"IPv4": func(t *testing.T) { test(t, newLAN(t, false)) },
		"IPv6": func(t *testing.T) { test(t, newLAN(t, true)) },
	})
}

func newLAN(t *testing.T, v6 bool) *lan {
	l := &lan{t: t, v6: v6, refresh: time.Second}
	l.bridge("br0")
	return l
}

func (l *lan) bridge(name string) {
	ip(l.t, "link add "+name+" type bridge mcast_snooping 0", "link set "+name+" up")
}

// address is the nth of the ranges kept for documentation.
func (l *lan) address(n int) string {
	if l.v6 {
		return fmt.Sprintf("2001:db8::%d", n)
	}
	return fmt.Sprintf("192.0.2.%d", n)
}

func (l *lan) prefix(n int) string {
	if l.v6 {
		return l.address(n) + "/64"
	}
	return l.address(n) + "/24"
}

// profile has one group. more follows the group's keys.
func (l *lan) profile(user, more string) string {
	return writeFile(l.t, fmt.Sprintf(`user.id = "sip:%s@example.org"
user.allow.cancel_emergency = true
[[group]]
id = "sip:north@example.org"
address = %q
refresh_interval = "%v"
%s`, user, l.group(1).IP, l.refresh, more))
}

// group is where MONP for the nth group goes. Over IPv6 the first is link-local.
func (l *lan) group(n int) *net.UDPAddr {
	address := fmt.Sprint("239.255.0.", n)
	if l.v6 {
		address = []string{"ff02::8809", "ff15::2"}[n-1]
	}
	return &net.UDPAddr{IP: net.ParseIP(address), Port: 8809}
}

// south is a second group for a profile, announced about every ten seconds.
func (l *lan) south() string {
	return fmt.Sprintf("[[group]]\nid = \"sip:south@example.org\"\nmedia_port = 16388\naddress = %q", l.group(2).IP)
}

// socket is the test's own on the host, in a group.
func (h *lanHost) socket(group *net.UDPAddr) (conn *net.UDPConn) {
	h.inside(func() {
		iface, err := net.InterfaceByName("lan0")
		if err == nil {
			conn, err = net.ListenMulticastUDP("udp", iface, group)
		}
		if err != nil {
			h.t.Fatal(err)
		}
	})
	h.t.Cleanup(func() { conn.Close() })
	return conn
}

// lanHost is a network namespace whose lan0 is on the bridge.
type lanHost struct {
	*lan
	n         int
	namespace *os.File
}

func (l *lan) host() *lanHost {
	l.hosts++
	h := &lanHost{lan: l, n: l.hosts}
	l.away(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() { h.namespace = l.namespaceNow() })
	l.t.Cleanup(func() { h.namespace.Close() })
	h.plug("lan0", "br0", h.n)
	return h
}

func (l *lan) namespaceNow() *os.File {
	f, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		l.t.Fatal(err)
	}
	return f
}

// away runs f, and so the processes that it starts, in the namespace that enter leads to.
func (l *lan) away(enter func() error, f func()) {
	runtime.LockOSThread()
	home := l.namespaceNow()
	defer home.Close()
	if err := enter(); err != nil {
		l.t.Fatal(err)
	}
	f()
	if err := unix.Setns(int(home.Fd()), unix.CLONE_NEWNET); err != nil {
		l.t.Fatal(err)
	}
	runtime.UnlockOSThread() // after a failure the thread ends with the test
}

func (h *lanHost) inside(f func()) {
	h.away(func() error { return unix.Setns(int(h.namespace.Fd()), unix.CLONE_NEWNET) }, f)
}

func (h *lanHost) ip(commands ...string) { h.inside(func() { ip(h.t, commands...) }) }

// port is the bridge's end of an interface's cable.
func (h *lanHost) port(name string) string { return fmt.Sprintf("h%d-%s", h.n, name) }

// plug makes an interface with the nth address. It always gets the same index.
func (h *lanHost) plug(name, bridge string, n int) {
	there := fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), h.namespace.Fd())
	ip(h.t, fmt.Sprintf("link add %s index %d netns %s type veth peer name %s netns %d", name, 1000+n, there, h.port(name), os.Getpid()),
		"link set "+h.port(name)+" addrgenmode none", "link set "+h.port(name)+" master "+bridge+" up")
	h.ip("link set "+name+" addrgenmode none", "link set "+name+" up", h.add(name, n))
}

func (h *lanHost) add(name string, n int) string {
	if h.v6 {
		return "addr replace " + h.prefix(n) + " dev " + name + " nodad"
	}
	return "addr replace " + h.prefix(n) + " dev " + name
}

// drop makes the host lose the UDP that an nftables expression matches; with "", none.
func (h *lanHost) drop(match string) {
	rules := "flush ruleset\n"
	if match != "" {
		rules += "table inet air { chain in { type filter hook input priority 0; meta l4proto udp " + match + " counter drop; }; }\n"
	}
	h.nft(rules)
}

func (h *lanHost) nft(script string) (out string) {
	h.inside(func() { out = nft(h.t, script) })
	return out
}

func (h *lanHost) start(args ...string) (p *handset) {
	h.inside(func() { p = startProcess(h.t, args...) })
	return p
}

// handset starts the user unitN on lan0, and waits for the carrier.
func (h *lanHost) handset(more string, args ...string) *handset {
	path := h.profile(fmt.Sprint("unit", h.n), more)
	p := h.start(append([]string{"headless", "--profile", path, "--interface", "lan0"}, args...)...)
	p.until(hearing)
	return p
}

// team is n hosts with a handset each.
func (l *lan) team(n int, more string) (hosts []*lanHost, team []*handset) {
	for i := range n {
		hosts = append(hosts, l.host())
		team = append(team, hosts[i].handset(more))
	}
	return hosts, team
}

func hearing(status event) bool { return !strings.Contains(status.line, `"deaf":`) }

func everyone(team []*handset, wanted func(event) bool) {
	for _, h := range team {
		h.t.Helper()
		h.until(wanted)
	}
}
