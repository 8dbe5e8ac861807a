package e2e

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"talkaround/wire/wiretest"
)

// proxyHost is Kamailio's, as testdata/kamailio.cfg has it.
const proxyHost = "127.0.1.1"

// startKamailio fails the test at its end if Kamailio logged a fault of ours.
func startKamailio(t *testing.T, ca wiretest.Certificate, lab string) {
	t.Helper()
	dir, own := t.TempDir(), ca.Issue(t, proxyHost, time.Hour)
	config, _ := filepath.Abs("testdata/kamailio.cfg")
	args := []string{"-DD", "-f", config, "-Y", dir, "-w", dir, "-m", "64", "-M", "8"}
	for name, value := range map[string]string{"LAB": lab, "PASSWORD": password, "CA_FILE": ca.File, "CERT_FILE": own.File, "KEY_FILE": own.KeyFile} {
		args = append(args, "-A", fmt.Sprintf("%s=%q", name, value))
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(wiretest.Need(t, "kamailio"), args...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // its workers too
		_ = cmd.Wait()
		log.Close()
		if said := fileText(log.Name()); strings.Contains(said, "FAULT") || t.Failed() {
			t.Errorf("Kamailio said:\n%.4000s", said)
		}
	})
	eventually(t, "Kamailio listens", func() bool {
		conn, err := net.Dial("tcp", proxyHost+":5060")
		return err == nil && conn.Close() == nil
	})
}

// Kamailio is the only registrar, challenges every request, and over TLS demands
// a certificate. Each user has a SIP identity apart from the MCPTT ID, and a token.
func TestBehindKamailio(t *testing.T) {
	cases := map[string]func(*testing.T){}
	for transport, port := range map[string]int{"udp": 5060, "tcp": 5060, "tls": 5061} {
		cases[transport] = func(t *testing.T) { behindKamailio(t, transport, port) }
	}
	isolatedCases(t, cases)
}

func behindKamailio(t *testing.T, transport string, port int) {
	ca := wiretest.Authority(t, "lab CA")
	startKamailio(t, ca, fmt.Sprintf("sip:127.0.0.1:%d;transport=%s", port, transport))
	c := &crew{t: t, transport: transport, dir: t.TempDir()}
	c.server = startServer(t, "--profile", accessProfile(t, "lab", "", labTable(t, ca, fmt.Sprintf("trusted_proxies = [%q]", proxyHost), "ann", "bob", "cal")))
	start := func(user string, number int) *handset {
		server := fmt.Sprintf("address = '%s:%d'\ntransport = %q\nidentity = 'sip:+1555010%d@ims.example.org'\npassword = %q\ntoken_file = %q\n",
			proxyHost, port, transport, number, password, writeFile(t, tokenOf(user)))
		h := startHandset(t, append(c.traces(user), "--record", t.TempDir(),
			"--profile", accessProfile(t, user, server+tlsKeys(ca, ca.Issue(t, user, time.Hour)), ""))...)
		h.do("online")
		h.until(affiliated)
		return h
	}
	c.ann, c.bob, c.cal = start("ann", 0), start("bob", 1), start("cal", 2)
	for h, alias := range map[*handset]string{c.ann: annAlias, c.bob: bobAlias} {
		h.do("alias " + alias)
		h.until(has(`"alias_active":true`))
	}

	c.cal.do("location 48.137, 11.575\nalert")
	for _, h := range []*handset{c.ann, c.bob} {
		h.until(has(`"location":"48.13`, `"modes":["on-network"]`))
	}
	c.cal.do("cancel alert")
	for _, h := range c.handsets() {
		h.until(lacks(`"alerts"`))
	}

	c.bob.do("call")
	for _, h := range c.handsets() {
		h.until(inServersCall("basic"))
	}
	relay(t, c.bob, c.ann)
	relay(t, c.ann, c.cal)

	c.ann.do("leave")
	c.ann.until(has(`"rejoin":`))
	c.rejoin("peril", "imminentperil-ind") // Bob upgrades the call meanwhile
	relay(t, c.cal, c.ann)

	for _, h := range c.handsets() {
		for _, e := range h.seen {
			if e.Event == "refused" || e.Event == "state" && strings.Contains(e.line, "out of coverage") {
				t.Errorf("on the way: %s", e.line)
			}
		}
		h.stop()
	}
	c.server.stop()
	if invites, registers := c.server.count("received", `"message":"INVITE"`), c.server.count("received", `"message":"REGISTER"`); invites == 0 || registers > 0 {
		t.Errorf("the lab server saw %d INVITEs and %d REGISTERs", invites, registers)
	}
}
