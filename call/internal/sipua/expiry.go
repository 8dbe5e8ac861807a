package sipua

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire/sipmsg"
)

// usualInterval is the session interval that RFC 4028 4 recommends, in seconds.
const usualInterval = 1800

// Expiry is a call's session timer (RFC 4028). It takes an interval under the
// RFC's 90 seconds rather than refuse a call for that.
type Expiry struct {
	// Longest, if set, is the interval to which a peer's longer one is cut.
	Longest uint64
	// Update is true if the peer is taken to allow UPDATE.
	Update bool

	// least is the largest Min-SE that the peer has named.
	interval, least uint64
	refresher       bool
	refresh, end    *core.Timer
}

// NewExpiry makes a stopped timer. refresh runs when it is our turn to refresh
// the session, and expire when nobody has in time.
func NewExpiry(env *core.Env, refresh, expire func()) *Expiry {
	return &Expiry{interval: usualInterval, refresh: env.Alarm(refresh), end: env.Alarm(expire)}
}

// Stop leaves the session without a timer.
func (e *Expiry) Stop() { core.Stop(e.refresh, e.end) }

// Ours reports whether refreshing is up to us.
func (e *Expiry) Ours() bool { return e.refresher }

// Ask adds the headers of an INVITE or UPDATE (7.1, 7.4). The first INVITE names
// the refresher only if first is "uac" or "uas"; later ones keep the one agreed.
func (e *Expiry) Ask(c Content, first string) Content {
	value := strconv.FormatUint(e.interval, 10)
	switch {
	case e.end.Running():
		value += ";refresher=" + role(e.refresher)
	case first != "":
		value += ";refresher=" + first
	}
	if c = c.With("Supported", "timer").With("Session-Expires", value); e.least > 0 {
		c = c.With("Min-SE", strconv.FormatUint(e.least, 10))
	}
	return c
}

func role(uac bool) string {
	if uac {
		return "uac"
	}
	return "uas"
}

// Request sends an INVITE or UPDATE with Ask's headers, again after a 422 that
// names a longer interval (7.3), and times the session by its 2xx (7.2).
func (e *Expiry) Request(d *Dialog, method string, c Content, first string, done func(*sipmsg.Message)) {
	// Each proxy on the way may have a minimum of its own.
	const maxRaises = 5
	var send func(raises int)
	send = func(raises int) {
		asked := e.interval
		d.Request(method, e.Ask(c, first), func(r *sipmsg.Message) {
			switch {
			case r == nil:
			case r.Status == 422 && Seconds(r.Get("Min-SE"), 0) > asked && raises < maxRaises:
				e.least = Seconds(r.Get("Min-SE"), 0)
				e.interval = e.least
				send(raises + 1)
				return
			case r.Status < 300:
				e.answered(r)
			}
			done(r)
		})
	}
	send(0)
}

func (e *Expiry) answered(r *sipmsg.Message) {
	e.learn(r)
	value := r.Get("Session-Expires")
	if Seconds(value, 0) == 0 {
		e.Stop()
		return
	}
	e.interval, e.refresher = Seconds(value, 0), refresherIn(value) != "uas"
	e.start()
}

// Grant times the session by a peer's INVITE or UPDATE, and adds the headers of
// its 2xx (9). Where the choice is ours, choice is the refresher: "uac" or "uas".
func (e *Expiry) Grant(request *sipmsg.Message, c Content, choice string) Content {
	e.learn(request)
	value := request.Get("Session-Expires")
	e.least = max(e.least, Seconds(request.Get("Min-SE"), 0))
	if asked := Seconds(value, 0); asked == 0 {
		e.interval = max(e.interval, e.least)
	} else if e.interval = asked; e.Longest > 0 {
		e.interval = min(asked, max(e.Longest, e.least))
	}
	// Only a peer that has the extension names a refresher.
	named := refresherIn(value)
	able := named != "" || lists(request, "Supported", "timer") || lists(request, "Require", "timer")
	switch {
	case named != "":
		choice = named
	case !able:
		choice = "uas"
	}
	e.refresher = choice == "uas"
	e.start()
	if able {
		c = c.With("Require", "timer")
	}
	return c.With("Supported", "timer").With("Session-Expires", strconv.FormatUint(e.interval, 10)+";refresher="+choice)
}

func refresherIn(value string) string {
	name, _ := sipmsg.Param(value, "refresher")
	if name = strings.ToLower(name); name == "uac" || name == "uas" {
		return name
	}
	return ""
}

func (e *Expiry) learn(m *sipmsg.Message) {
	if m.Get("Allow") != "" {
		e.Update = lists(m, "Allow", "UPDATE")
	}
}

func lists(m *sipmsg.Message, header, token string) bool {
	return slices.ContainsFunc(strings.Split(strings.Join(m.All(header), ","), ","), func(t string) bool {
		return strings.EqualFold(strings.TrimSpace(t), token)
	})
}

// start follows section 10: the side that does not refresh gives up a little
// early, while its BYE can still pass the proxies.
func (e *Expiry) start() {
	life := time.Duration(e.interval) * time.Second
	if e.refresh.Stop(); e.refresher {
		e.refresh.StartFor(life / 2)
	} else {
		life -= min(32*time.Second, life/3)
	}
	e.end.StartFor(life)
}

// Refused follows a refresh that failed and left the dialog standing. It is tried
// again: at once as an INVITE if UPDATE is unknown, or else when half of the
// time that is left has passed, if that is worth it.
func (e *Expiry) Refused(r *sipmsg.Message, now time.Duration) {
	if !e.refresher || !e.end.Running() {
		return
	}
	left, _ := e.end.Progress(now)
	switch _, method := r.CSeq(); {
	case method == "UPDATE" && (r.Status == 405 || r.Status == 501):
		e.Update = false
		e.refresh.StartFor(0)
	case left > time.Duration(e.interval)*time.Second/5 && !e.refresh.Running():
		e.refresh.StartFor(left / 2)
	}
}

// BackOff is the wait after a 491. The side that chose the Call-ID waits longer,
// so that the two do not collide again (RFC 3261 14.1). It keeps to the start of
// its 2.1 to 4 seconds, since the news may be an emergency.
func BackOff(env *core.Env, owner bool) time.Duration {
	const step = 10 * time.Millisecond
	if owner {
		return time.Duration(210+env.Rand.IntN(31)) * step
	}
	return time.Duration(1+env.Rand.IntN(200)) * step
}

// Unacceptable is the content of a 488, with the reason in a warning (RFC 3261
// 13.3.1.3, 20.43). host is our own.
func Unacceptable(host string, reason error) Content {
	text := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '"' || r == '\\' {
			return '\''
		}
		return r
	}, core.Shorten(reason.Error(), 200))
	return Content{}.With("Warning", "305 "+host+` "Incompatible media format: `+text+`"`)
}
