package e2e

import (
	"os/exec"
	"strings"
	"testing"

	"talkaround/wire/wiretest"
)

// ip runs commands of ip(8) in the test's namespace.
func ip(t *testing.T, commands ...string) {
	t.Helper()
	cmd := exec.Command(wiretest.Need(t, "ip"), "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
}

// linkVeth joins fe80::a on va to fe80::b on vb.
func linkVeth(t *testing.T) {
	t.Helper()
	ip(t, "link add va type veth peer name vb")
	for _, end := range []string{"a", "b"} {
		ip(t, "link set v"+end+" addrgenmode none", "link set v"+end+" up", "addr add fe80::"+end+"/64 dev v"+end+" nodad")
	}
}

func nft(t *testing.T, script string) string {
	t.Helper()
	out, err := exec.Command(wiretest.Need(t, "nft"), script).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return string(out)
}
