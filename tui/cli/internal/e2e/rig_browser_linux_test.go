package e2e

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"talkaround/wire/wiretest"
)

var pictures = flag.String("pictures", "", "save each page that a browser loads in this `folder`, once for each look")

// browser is a tab of headless Chromium, driven by the DevTools protocol over a
// pipe. The few calls needed do not earn a library's generated bindings.
type browser struct {
	t        *testing.T
	commands *os.File
	pipe     *os.File
	answers  *bufio.Reader
	session  string
	lastID   int
	// events came since the page was opened.
	events []devtoolsMessage
}

type devtoolsMessage struct {
	ID                    int
	Method                string
	Params, Result, Error json.RawMessage
}

type object = map[string]any

// startBrowser is for an isolated test only: Chromium calls home, and as root it
// has no sandbox.
func startBrowser(t *testing.T) *browser {
	t.Helper()
	chromium, home := wiretest.Need(t, "chromium"), t.TempDir()
	theirIn, commands, errIn := os.Pipe()
	answers, theirOut, errOut := os.Pipe()
	if err := errors.Join(errIn, errOut); err != nil {
		t.Fatal(err)
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), chromium, "--headless", "--remote-debugging-pipe", "--user-data-dir="+home,
		"--no-sandbox", "--no-zygote", "--no-first-run", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars")
	cmd.Env = append(os.Environ(), "HOME="+home, "XDG_CONFIG_HOME="+home, "XDG_CACHE_HOME="+home, "TMPDIR="+os.Getenv(sharedVariable))
	cmd.ExtraFiles, cmd.Stderr, cmd.SysProcAttr = []*os.File{theirIn, theirOut}, &stderr, &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	if err := errors.Join(cmd.Start(), theirIn.Close(), theirOut.Close()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Wait() // the end of the test's context has killed it
		commands.Close()
		answers.Close()
		if t.Failed() {
			t.Logf("stderr of chromium: %.2000s", &stderr)
		}
	})
	b := &browser{t: t, commands: commands, pipe: answers, answers: bufio.NewReader(answers)}
	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", object{"url": "about:blank"}, &tab)
	b.call("Target.attachToTarget", object{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.call(domain+".enable", nil, nil)
	}
	return b
}

// call runs a DevTools method. result may be nil.
func (b *browser) call(method string, params object, result any) {
	b.t.Helper()
	b.lastID++
	command := object{"id": b.lastID, "method": method, "params": params}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	text, err := json.Marshal(command)
	if err == nil {
		_, err = b.commands.Write(append(text, 0))
	}
	_ = b.pipe.SetReadDeadline(time.Now().Add(2 * patience)) // Chromium is slow to start on a busy machine
	for err == nil {
		var m devtoolsMessage
		if text, err = b.answers.ReadBytes(0); err == nil {
			err = json.Unmarshal(text[:len(text)-1], &m)
		}
		switch {
		case m.ID != b.lastID:
			b.events = append(b.events, m)
		case m.Error != nil:
			err = errors.New(string(m.Error))
		case result == nil || json.Unmarshal(m.Result, result) == nil:
			return
		default:
			err = errors.New(string(m.Result))
		}
	}
	b.t.Fatalf("%s: %v", method, err)
}

// ask gives the value of a JavaScript expression, as a string. It is not bound
// by the page's own policy against scripts.
func (b *browser) ask(expression string) string {
	b.t.Helper()
	var answer struct {
		Result           struct{ Value string }
		ExceptionDetails json.RawMessage
	}
	b.call("Runtime.evaluate", object{"expression": "String(" + expression + ")", "returnByValue": true}, &answer)
	if answer.ExceptionDetails != nil {
		b.t.Fatalf("%s: %s", expression, answer.ExceptionDetails)
	}
	return answer.Result.Value
}

// expectText checks what a reader sees in the elements that a selector matches.
func (b *browser) expectText(selector string, wanted ...string) {
	b.t.Helper()
	text := b.ask("[...document.querySelectorAll(`" + selector + "`)].filter(e => e.checkVisibility()).map(e => e.innerText).join('\\n')")
	for _, w := range wanted {
		if !strings.Contains(text, w) {
			b.t.Errorf("%s does not show %q:\n%.1500s", selector, w, text)
		}
	}
}

// A look is a way in which a page is read. A desk's comes last, and so stays.
var looks = []struct {
	name, media, scheme string
	width               int
}{
	{"phone", "screen", "light", 320},
	{"tablet", "screen", "light", 720},
	{"print", "print", "dark", 700}, // A4 within its margins
	{"dark", "screen", "dark", 1100},
	{"light", "screen", "light", 1100},
}

// pageFaults are expressions that list what no page of ours may have.
var pageFaults = map[string]string{
	"active content":     `[...document.querySelectorAll("script, iframe, object, embed, form, img")].map(e => e.outerHTML)`,
	"links to nowhere":   `[...document.querySelectorAll("a")].map(a => a.getAttribute("href")).filter(h => h[0] != "#" || !document.getElementById(decodeURIComponent(h.slice(1))))`,
	"no style or quirks": `document.styleSheets.length && document.compatMode == "CSS1Compat" ? "" : document.compatMode`,
	"parts that stick out": `[...document.querySelectorAll("body, body :not(svg, svg *)")].filter(e =>
		e.getBoundingClientRect().right > document.documentElement.clientWidth + 1 || e.clientWidth && e.scrollWidth > e.clientWidth + 1
	).map(e => e.outerHTML.slice(0, 60))`,
}

// open loads a file, and holds it to what every page promises in every look: it
// has no pageFaults, fetches nothing, and puts nothing on the console.
func (b *browser) open(path string) {
	b.t.Helper()
	address := (&url.URL{Scheme: "file", Path: path}).String()
	b.events = nil
	b.call("Page.navigate", object{"url": address}, nil)
	eventually(b.t, "the page has loaded", func() bool { return b.ask("[location.href, document.readyState]") == address+",complete" })
	for _, l := range looks {
		b.call("Emulation.setDeviceMetricsOverride", object{"width": l.width, "height": 800, "deviceScaleFactor": 1, "mobile": false}, nil)
		b.call("Emulation.setEmulatedMedia", object{"media": l.media, "features": []object{{"name": "prefers-color-scheme", "value": l.scheme}}}, nil)
		for fault, expression := range pageFaults {
			if found := b.ask(expression); found != "" {
				b.t.Errorf("%s, %s: %s: %.600s", filepath.Base(path), l.name, fault, found)
			}
		}
		if *pictures != "" {
			b.photograph(filepath.Join(*pictures, filepath.Base(path)+"."+l.name+".png"))
		}
	}
	for _, e := range b.events {
		var sent struct{ Request struct{ URL string } }
		switch e.Method {
		case "Network.requestWillBeSent":
			if json.Unmarshal(e.Params, &sent) != nil || sent.Request.URL != address {
				b.t.Errorf("%s fetches %s", filepath.Base(path), sent.Request.URL)
			}
		case "Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown":
			b.t.Errorf("%s: %s: %s", filepath.Base(path), e.Method, e.Params)
		}
	}
}

func (b *browser) photograph(path string) {
	b.t.Helper()
	var picture struct{ Data []byte }
	b.call("Page.captureScreenshot", object{"captureBeyondViewport": true}, &picture)
	if err := os.WriteFile(path, picture.Data, 0o600); err != nil {
		b.t.Fatal(err)
	}
}
