package scripts

import (
	"fmt"
	"strings"
	"time"
)

// pause is "wait".
type pause time.Duration

func (p *parser) wait(w *words) action {
	d := w.duration()
	p.earliest += d
	return pause(d)
}

func (d pause) begin(p *Play) *waiting {
	p.acting = false
	return p.sleep(time.Duration(d))
}

// moment is "at": a time since the start.
type moment time.Duration

// atTime tells "at 5s" from a line about a handset named at.
func (w *words) atTime() bool {
	return w.at("at") && len(w.rest) > 1 && strings.IndexAny(w.rest[1], "0123456789.") == 0
}

func (p *parser) at(w *words) action {
	if len(w.rest) > 0 && strings.HasSuffix(w.rest[0], ":") || len(w.rest) > 2 {
		w.fail(`write "at 5s" on a line of its own, and what happens then on the next`)
	}
	d := w.duration()
	if d < p.earliest {
		w.fail("%s has passed: the lines above take at least %s", d, p.earliest)
	}
	if w.err == nil {
		p.earliest = d
	}
	return moment(d)
}

func (m moment) begin(p *Play) *waiting {
	p.acting = false
	left := time.Duration(m) - p.Now()
	switch {
	case left >= 0:
		return p.sleep(left)
	case p.remote >= 0:
		// A tester's time, or the time given to a line that is not checked, is no fault of the device.
		p.skip(fmt.Sprintf("%s had passed, so the run went on at %s", time.Duration(m), seconds(p.Now())))
	default:
		p.fail("that time has passed: the lines above took until " + seconds(p.Now()))
	}
	return nil
}
