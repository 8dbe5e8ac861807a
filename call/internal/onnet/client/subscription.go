package client

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/sipmsg"
)

const (
	// againAfter keeps a server that ends each subscription, or fails each
	// request, from causing a storm.
	againAfter = 5 * time.Second
	// timerN is how long a SUBSCRIBE waits for its NOTIFY (RFC 6665 4.1.2.4).
	timerN = 32 * time.Second
)

// Watch says what to subscribe to.
type Watch struct {
	// Target is the Request-URI, and To the To header's. The default of Target
	// is the service URI, and that of To is Target.
	Target, To string
	// Event names the package, and Accept the type of its documents.
	Event, Accept string
	// Content is what each SUBSCRIBE has beyond Event, Accept, Expires, Contact
	// and P-Preferred-Service.
	Content sipua.Content
	// OnNotify takes each NOTIFY that has a body, already answered. It returns
	// false if it has no use for the body, which is then shown to the user.
	OnNotify func(*sipua.Incoming) bool
	// OnAnswer, if set, runs when a SUBSCRIBE has its outcome, whatever that is.
	OnAnswer func()
	// OnEnd runs when the subscription is over for good, but not after Stop or
	// Abandon. refusal is the response that ended it, if one did.
	OnEnd func(cause string, refusal *sipmsg.Message)
}

// Subscription is an RFC 6665 subscriber. It refreshes itself, and starts
// afresh where the server's reason allows that. A nil one is over.
type Subscription struct {
	client *Client
	watch  Watch
	dialog *sipua.Dialog
	// due sends the next SUBSCRIBE, and unconfirmed is Timer N.
	due, unconfirmed *core.Timer
	// calm is the time before which a fresh start must wait.
	calm time.Duration
	// asked is true until a SUBSCRIBE's outcome, and timed once a NOTIFY has
	// given the expiry since, which outranks the response's (4.1.3).
	asked, timed bool
	// silent is true if Timer N is why it is over, and troubled once the user has
	// been told of a failure that may pass.
	over, silent, troubled bool
}

// Subscribe starts a subscription. It is abandoned when the server is lost.
func (c *Client) Subscribe(w Watch) *Subscription {
	w.Target = cmp.Or(w.Target, c.URI)
	s := &Subscription{client: c, watch: w}
	s.due = c.Alarm(s.Refresh)
	s.unconfirmed = c.Alarm(func() {
		s.silent = true
		s.unsubscribe()
		s.end("the server took the subscription, but sent no NOTIFY", nil)
	})
	c.subscriptions = append(c.subscriptions, s)
	s.Refresh()
	return s
}

// Over reports whether the subscription has ended for good.
func (s *Subscription) Over() bool { return s == nil || s.over }

// Refresh sends a SUBSCRIBE now, which also asks for the whole state again.
func (s *Subscription) Refresh() {
	if s.Over() || s.asked {
		return
	}
	fresh := s.dialog == nil
	if fresh {
		s.dialog = s.client.Dial(s.watch.Target, cmp.Or(s.watch.To, s.watch.Target))
		s.dialog.OnRequest = s.notified
	}
	s.due.Stop()
	if !s.unconfirmed.Running() {
		s.unconfirmed.StartFor(timerN)
	}
	s.asked, s.timed = true, false
	s.dialog.Request("SUBSCRIBE", s.content(forever), func(r *sipmsg.Message) {
		s.answered(r, fresh)
		s.settle()
	})
}

func (s *Subscription) settle() {
	asked := s.asked
	if s.asked = false; asked && s.watch.OnAnswer != nil {
		s.watch.OnAnswer()
	}
}

func (s *Subscription) content(expires uint64) sipua.Content {
	return s.watch.Content.With("P-Preferred-Service", sipua.Service).With("Event", s.watch.Event).
		With("Expires", strconv.FormatUint(expires, 10)).With("Accept", s.watch.Accept).With("Contact", s.client.Contact())
}

func (s *Subscription) answered(r *sipmsg.Message, fresh bool) {
	switch {
	case !s.client.Failed(r):
		if s.troubled = false; !s.timed {
			refreshAfter(s.due, sipua.Seconds(r.Get("Expires"), forever))
		}
	case r == nil || r.Status == 481 && !fresh:
		s.restart(0)
	case transient(r) && fresh:
		if !s.troubled {
			s.troubled = true
			s.client.Note(core.Because("RFC 6665 4.1.2.1", "the subscription to %s will be tried again: %s", s.watch.Event, Explain(r)))
		}
		s.restart(retryAfter(r))
	case !fresh && !sipua.EndsSubscription(r):
		// The subscription stays as it was (4.1.2.2).
		s.unconfirmed.Stop()
		s.due.StartFor(retryAfter(r))
	default:
		s.end(Explain(r), r)
	}
}

// transient reports whether the same request may succeed later.
func transient(r *sipmsg.Message) bool {
	if r == nil || slices.Contains([]int{408, 500, 503, 504}, r.Status) {
		return true
	}
	return slices.Contains([]int{404, 413, 480, 486, 600, 603}, r.Status) && r.Get("Retry-After") != "" && !warned(r)
}

// retryAfter is how long to wait after a transient failure (RFC 3261 20.33).
func retryAfter(r *sipmsg.Message) time.Duration {
	if r == nil {
		return againAfter
	}
	return cmp.Or(time.Duration(sipua.Seconds(r.Get("Retry-After"), 0))*time.Second, againAfter)
}

// refreshAfter starts the timer of what was granted for that many seconds.
func refreshAfter(t *core.Timer, seconds uint64) {
	if t.Stop(); seconds > 0 && seconds < forever {
		t.StartFor(half(seconds))
	}
}

// restart gives up the dialog, for a new one after at least that long.
func (s *Subscription) restart(after time.Duration) {
	s.dialog.Abandon()
	s.dialog = nil
	s.unconfirmed.Stop()
	now := s.client.Mono
	after = max(after, s.calm-now)
	s.calm = now + after + againAfter
	s.due.StartFor(after)
	s.settle()
}

func (s *Subscription) notified(in *sipua.Incoming) {
	switch event := sipmsg.Token(in.Get("Event")); {
	case in.Method != "NOTIFY":
		in.NotAllowed("NOTIFY")
		return
	case event != "" && event != s.watch.Event:
		in.Respond(489, sipua.Content{}.With("Allow-Events", s.watch.Event))
		s.client.Drop(core.Because("RFC 6665 4.1.3", "it is about %.40q, and the subscription is to %s", event, s.watch.Event))
		return
	}
	in.Respond(200, sipua.Content{})
	s.unconfirmed.Stop()
	if len(in.Body) > 0 && (s.over || !s.watch.OnNotify(in)) {
		s.client.Unused(in)
	}
	state := in.Get("Subscription-State")
	switch expires, given := sipmsg.Param(state, "expires"); {
	case s.over:
	case sipmsg.Token(state) == "terminated":
		s.terminated(state)
	case given:
		s.timed = true
		refreshAfter(s.due, sipua.Seconds(expires, forever))
	}
}

// terminated follows the reason of a last NOTIFY (4.1.3).
func (s *Subscription) terminated(state string) {
	reason, _ := sipmsg.Param(state, "reason")
	wait, _ := sipmsg.Param(state, "retry-after")
	switch reason = strings.ToLower(reason); reason {
	case "rejected", "noresource", "invariant":
		s.end("the server ended the subscription ("+reason+")", nil)
	case "deactivated", "timeout":
		s.restart(0)
	default:
		s.restart(time.Duration(sipua.Seconds(wait, uint64(againAfter/time.Second))) * time.Second)
	}
}

func (s *Subscription) end(cause string, refusal *sipmsg.Message) {
	s.close()
	s.watch.OnEnd(cause, refusal)
	s.settle()
}

func (s *Subscription) close() {
	s.over = true
	s.dialog.Close()
	core.Stop(s.due, s.unconfirmed)
	s.client.subscriptions = slices.DeleteFunc(s.client.subscriptions, func(o *Subscription) bool { return o == s })
}

// unsubscribe leaves the dialog to take the server's last NOTIFY (4.1.2.3).
func (s *Subscription) unsubscribe() {
	d := s.dialog
	if d == nil || !d.Confirmed() {
		return
	}
	s.dialog = nil
	d.Disown()
	linger := s.client.Alarm(d.Close)
	linger.StartFor(timerN)
	d.OnRequest = func(in *sipua.Incoming) {
		// It repeats a state that the user has just asked to hear no more of.
		in.Respond(200, sipua.Content{})
		if sipmsg.Token(in.Get("Subscription-State")) == "terminated" {
			linger.Stop()
			d.Close()
		}
	}
	d.Request("SUBSCRIBE", s.content(0), nil)
}

// Stop ends the subscription, and tells the server.
func (s *Subscription) Stop() {
	if !s.Over() {
		s.unsubscribe()
		s.close()
	}
}

// Abandon ends the subscription with no word to the server.
func (s *Subscription) Abandon() {
	if !s.Over() {
		s.dialog.Abandon()
		s.close()
	}
}
