package e2e

import (
	"syscall"
	"testing"
)

// screens are the commands that take the terminal, with words of their first page.
var screens = map[string]struct {
	args  []string
	first string
}{
	"handset": {[]string{"--no-sound"}, "no call on"},
	"demo":    {[]string{"demo"}, "sandbox"},
	"monitor": {[]string{"monitor"}, "Monitor"},
}

func TestSignalsEndEveryScreenAlsoWhenItIsStalled(t *testing.T) {
	sideBySide(t)
	for name, screen := range screens {
		for signal, stall := range map[syscall.Signal]func(*console){
			syscall.SIGINT: func(*console) {}, syscall.SIGTERM: (*console).fill, syscall.SIGHUP: (*console).suspend,
		} {
			t.Run(name+" "+signal.String(), func(t *testing.T) {
				if !isolated(t) {
					return
				}
				capture, air := newCapture(t), sniff(t)
				c := openConsole(t, program(t, append(screen.args, "--capture", capture)...))
				c.await(screen.first)
				if name == "handset" {
					c.press(" ", "YOU ARE TALKING")
				}
				stall(c)
				c.press("?", "") // a page to draw
				if name == "handset" {
					for air = sniff(t); air.await(voice).data[3]%16 != 0; { // the stall holds up no frame
					}
				}
				c.must(c.cmd.Process.Signal(signal))
				if name == "handset" {
					air.await(floorRelease)
				}
				c.awaitRestored(exitDone)
				if name == "handset" {
					expectRun(t, "", exitDone, "Floor Release", "decode", capture)
				}
			})
		}
	}
}
