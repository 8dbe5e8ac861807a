package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"talkaround/wire/wiretest"
)

var foreign = flag.Bool("foreign", false, "run the builds for Windows and arm64, under Wine and QEMU")

func needForeign(t *testing.T) {
	t.Helper()
	if !*foreign {
		t.Skip("it compiles the program anew: give -foreign, as .ci/rebuilds does")
	}
}

// expectSameWork holds another system's build to the results of this one.
func expectSameWork(t *testing.T, other func(args ...string) *exec.Cmd) {
	t.Helper()
	expectFrom(t, other("run"), exitDone, `\d\d+ passed, 0 failed`)
	for _, args := range [][]string{{"decode", "--json", v1 + "call.pcapng"}, {"check", "--json", v1 + "call.pcapng"}, {"survey", "report", "--json", added + "survey.csv"}} {
		build := regexp.MustCompile(`"version":"[^"]*"`)
		if got, want := expectFrom(t, other(args...), exitDone, ``), expectRun(t, "", exitDone, ``, args...); build.ReplaceAllString(got, "") != build.ReplaceAllString(want, "") {
			t.Errorf("%q gives\n%.1500s\nwant\n%.1500s", args, got, want)
		}
	}
}

func TestTheArm64BuildUnderQEMU(t *testing.T) {
	needForeign(t)
	qemu, binary := wiretest.Need(t, "qemu-aarch64"), buildFor(t, "arm64", []string{"GOARCH=arm64", withoutCgo})
	expectSameWork(t, func(args ...string) *exec.Cmd {
		return exec.Command(qemu, append([]string{"-L", "/usr/aarch64-linux-gnu", binary}, args...)...)
	})
}

// wineOverlay has package net ignore the failure of SIO_UDP_NETRESET, which Wine lacks.
func wineOverlay(t *testing.T) string {
	path := filepath.Join(strings.TrimSpace(expectFrom(t, exec.Command("go", "env", "GOROOT"), exitDone, ``)), "src/net/fd_windows.go")
	call := regexp.MustCompile(`err = (syscall\.WSAIoctl\(.*SIO_UDP_NETRESET)`)
	if !call.MatchString(fileText(path)) {
		t.Fatalf("%s no longer sets SIO_UDP_NETRESET as it did", path)
	}
	overlay, _ := json.Marshal(map[string]map[string]string{"Replace": {path: writeFile(t, call.ReplaceAllString(fileText(path), "_ = $1"))}})
	return writeFile(t, string(overlay))
}

func TestTheWindowsBuildUnderWine(t *testing.T) {
	needForeign(t)
	target := []string{"GOOS=windows", "GOARCH=amd64", withoutCgo}
	shipped, patched := buildFor(t, "windows", target), buildFor(t, "wine", target, "-overlay", wineOverlay(t))
	wine, compiler := wiretest.Need(t, "wine"), wiretest.Need(t, "x86_64-w64-mingw32-gcc")
	if !isolated(t) {
		return
	}
	prefix, onPath := t.TempDir(), t.TempDir()
	for name, value := range map[string]string{
		"WINEPREFIX": prefix, "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml=",
		"WINEPATH": "Z:" + strings.ReplaceAll(onPath, "/", `\`), "DISPLAY": "",
	} {
		t.Setenv(name, value)
	}
	// The server and its services start first, or they would hold a command's output open.
	defer func() { _ = exec.Command("wineserver", "-k").Run(); _ = exec.Command("wineserver", "-w").Run() }()
	for _, start := range [][]string{{"wineserver", "-p"}, {wine, "wineboot", "-i"}} {
		if err := exec.Command(start[0], start[1:]...).Run(); err != nil {
			t.Fatalf("%q: %v", start, err)
		}
	}
	expectFrom(t, exec.Command(compiler, "-shared", "-o", prefix+"/drive_c/windows/system32/bcryptprimitives.dll", "testdata/wine/prng.c", "-ladvapi32"), exitDone, ``)
	// Debian's wine script would complain that 32-bit Wine is missing.
	if wine64 := "/usr/lib/wine/wine64"; !absent(wine64) {
		wine = wine64
	}
	run := func(binary string, args ...string) *exec.Cmd {
		return exec.CommandContext(t.Context(), wine, append([]string{binary}, args...)...)
	}
	expectSameWork(t, func(args ...string) *exec.Cmd { return run(shipped, args...) })

	decoder := writeFile(t, "__declspec(dllexport) void D_IF_init() {} __declspec(dllexport) void D_IF_decode() {} __declspec(dllexport) void D_IF_exit() {}")
	expectFrom(t, exec.Command(compiler, "-shared", "-o", onPath+"/libopencore-amrwb-0.dll", "-x", "c", decoder), exitDone, ``)
	if err := os.WriteFile(onPath+"/sox.exe", nil, 0o700); err != nil { // it is only looked for
		t.Fatal(err)
	}
	said, _ := run(patched, "doctor", "--address", "127.0.0.1").CombinedOutput()
	for _, want := range []string{"found AMR-WB by opencore-amr", "libvo-amrwbenc-0.dll on the PATH", "waveaudio"} {
		if !strings.Contains(strings.Join(strings.Fields(string(said)), " "), want) {
			t.Errorf("the doctor does not say %q:\n%s", want, said)
		}
	}

	contact := func(name, address string) string {
		return fmt.Sprintf("[[contact]]\nname = %q\nid = \"sip:%[1]s@example.org\"\naddress = %q", name, address)
	}
	quick := edited(t, writeProfile(t, "linux", contact("windows", "127.0.0.1")), `T201 = "350ms"`, `T201 = "20ms"`)
	capture := newCapture(t)
	windows := startCommand(t, run(patched, "headless", "--capture", capture, "--address", "127.0.0.1", "--profile", writeProfile(t, "windows", contact("linux", "127.0.0.2"))))
	callEachOther(windows, startHandset(t, "--address", "127.0.0.2", "--profile", quick))

	// Voice follows Floor Taken within microseconds, on another port, and must not overtake it.
	order := ""
	for _, frame := range jsonObjects(t, []byte(expectRun(t, "", exitDone, ``, "decode", "--json", capture))) {
		if frame["source"] == "127.0.0.2:16384" || frame["source"] == "127.0.0.2:16386" {
			order += map[any]string{"Floor Request": "?", "Floor Taken": "T", "RTP": "v"}[frame["message"]]
		}
	}
	if strings.Count(order, "Tv") != bursts || strings.Contains(order, "?v") {
		t.Errorf("requests (?), Floor Taken (T) and voice (v) were read as %s", order)
	}
}

const bursts = 40

func callEachOther(windows, linux *handset) {
	linux.do("call emergency")
	windows.until(inCall("emergency"))
	linux.do("cancel emergency")
	windows.until(inCall("basic"))
	for range bursts {
		linux.do("press")
		windows.awaitText("received", "Floor Taken")
		linux.do("release")
		windows.awaitText("received", "Floor Release")
	}
	windows.do("play test")
	linux.until(has(`"talker":"sip:windows@example.org"`, `"reception"`))
	windows.awaitText("notice", "played the test signal")
	windows.do("private linux auto")
	linux.until(has(`"ptt_target":"private"`))
	linux.hear("state", `"peer":.*windows released the floor`)
	linux.do("play test")
	windows.until(func(e event) bool { return privateVoice.MatchString(e.line) })
	windows.do("quit")
	windows.expectExit(exitDone)
}
