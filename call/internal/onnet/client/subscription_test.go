package client

import (
	"testing"
	"time"

	"talkaround/call/internal/sipua"
	"talkaround/call/internal/sipua/siptest"
	"talkaround/wire/sipmsg"
)

// watch goes online, and subscribes to a package of its own.
func watch(t *testing.T) (*rig, *Subscription, siptest.Sent) {
	r := newRig(t)
	r.online()
	s := r.c.Subscribe(Watch{
		Event: "test", Accept: "text/plain",
		OnNotify: func(*sipua.Incoming) bool { return true }, OnEnd: func(string, *sipmsg.Message) {},
	})
	return r, s, r.Expect("SUBSCRIBE")
}

func (r *rig) notify(began siptest.Sent, state string) {
	r.Helper()
	r.Ask(began, "NOTIFY", "Event: test", "Subscription-State: "+state, "m: <sip:notifier@far>")
	r.Equal("the answer to the NOTIFY", r.Expect("").Status, 200)
}

func TestANotifyBeforeThe200SetsDialogAndExpiry_RFC6665_4_1_2(t *testing.T) {
	r, s, first := watch(t)
	r.notify(first, "active;expires=20")
	r.Reply(first, 200, "Expires: 600")
	refresh := r.after(10*sec, "SUBSCRIBE")
	r.Equal("the refresh", refresh.URI+" "+refresh.Get("Call-ID"), "sip:notifier@far "+first.Get("Call-ID"))
	r.Reply(refresh, 500)
	refresh = r.after(5*sec, "SUBSCRIBE")
	r.Equal("the dialog after a 500", refresh.Get("Call-ID"), first.Get("Call-ID"))
	r.Reply(refresh, 481)
	afresh := r.after(0, "SUBSCRIBE")
	r.Equal("the To after a 481", afresh.Get("To"), "<sip:mcptt@example.org>")
	r.Reply(afresh, 489)
	r.Equal("over", s.Over(), true)
}

func TestWhyASubscriptionEnded_RFC6665_4_1_3(t *testing.T) {
	const never = -1
	for reason, wait := range map[string]time.Duration{
		"deactivated": 0, "timeout": 0, "probation;retry-after=9": 9 * sec, "giveup": againAfter, "new": againAfter,
		"rejected": never, "NoResource": never, "invariant;retry-after=1": never,
	} {
		r, s, first := watch(t)
		r.Reply(first, 200)
		r.notify(first, "terminated;reason="+reason)
		if r.Equal(reason, s.Over(), wait == never); wait != never {
			// However often it ends, there is no storm.
			r.notify(r.after(wait, "SUBSCRIBE"), "terminated;reason=timeout")
			r.after(againAfter, "SUBSCRIBE")
		}
	}
}

func TestTimerN_RFC6665_4_1_2_4(t *testing.T) {
	r, s, first := watch(t)
	r.Reply(first, 200)
	r.Equal("Expires", r.after(timerN, "SUBSCRIBE").Get("Expires"), 0)
	r.Equal("over", s.Over(), true)
}

func TestTheLastNotifyIsTakenAfterStop_RFC6665_4_1_2_3(t *testing.T) {
	r, s, first := watch(t)
	r.Reply(first, 200)
	s.Stop()
	r.Equal("Expires", r.Expect("SUBSCRIBE").Get("Expires"), 0)
	r.notify(first, "terminated;reason=timeout")
	r.Ask(first, "NOTIFY")
	r.Equal("a later NOTIFY", r.Expect("").Status, 481)
}
