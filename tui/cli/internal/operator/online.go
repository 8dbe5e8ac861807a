package operator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/live"
)

const (
	// newsPatience is how long a server gets to tell what it need not be asked:
	// our affiliation, an invitation to the running call, the type of a call.
	newsPatience = 1500 * time.Millisecond
	// requestsEach bounds each wait at this many of the server's timeouts, since a
	// challenge, a token or a collision makes one step several requests.
	requestsEach = 3
)

// offline is the standing of a handset whose status has no server.
const offline call.State = ""

// remote is one attempt at cancelling through the server.
type remote struct {
	session
	kind string
	show func(Progress)
	// asked is true once a cancel has gone out, and dialled once we have called.
	asked, dialled bool
}

// CancelOnline is Cancel through the server of the radio's profile, which Apart
// has prepared. It succeeds only on the server's word.
func CancelOnline(ctx context.Context, radio *live.Radio, kind string, show func(Progress)) (string, error) {
	r := &remote{session: newSession(ctx, radio), kind: kind, show: show}
	result, err := r.run()
	doubt := "nothing was cancelled"
	if r.asked {
		doubt = "the server has not confirmed the cancel"
	}
	switch {
	case err == nil && r.trouble != "":
		return result + " (" + r.trouble + ")", nil
	case err == nil || errors.As(err, new(Failure)):
		return result, err
	case errors.Is(err, errInterrupted):
		return "", failf("interrupted: %s, so the %s may still stand", doubt, plainly(kind))
	}
	return "", fmt.Errorf("%w; %s, so the %s may still stand", err, doubt, plainly(kind))
}

func (r *remote) run() (string, error) {
	if err := r.getIn(); err != nil {
		return "", err
	}
	if err := r.look(); err != nil {
		return "", err
	}
	if g := r.group(); !g.InCall() && g.GroupState != "" && g.GroupState != r.kind {
		return "", r.nothing()
	}
	// An emergency can be ended from outside the call, which disturbs nobody.
	if g := r.group(); !g.InCall() && r.kind == call.TypeEmergency && (g.Probe != call.ProbeCall || g.GroupState == r.kind) {
		result, err := r.cancel()
		if !errors.As(err, new(Failure)) || !r.asked || g.Probe == call.ProbeNoCall {
			return result, err
		}
	}
	if err := r.join(); err != nil {
		return "", err
	}
	if r.group().CallType != r.kind {
		return "", r.nothing()
	}
	return r.cancel()
}

// group is the group's on-network side, whichever mode PTT has turned to.
func (r *remote) group() call.GroupStatus {
	all := slices.Concat(r.status.Groups, r.status.OtherMode)
	if i := slices.IndexFunc(all, func(g call.GroupStatus) bool { return g.Mode == call.OnNetwork }); i >= 0 {
		return all[i]
	}
	return call.GroupStatus{}
}

func (r *remote) standing() call.State {
	if r.status.Server == nil {
		return offline
	}
	return r.status.Server.State
}

func (r *remote) patience() time.Duration { return requestsEach * r.radio.Profile().Server.Timeout }

// ask gives a command, and waits for done or a refusal.
func (r *remote) ask(s step, line string, done func() bool) error {
	r.show(Progress{kind: r.kind, step: s, online: true})
	r.refusal = ""
	if err := r.do(line); err != nil {
		return err
	}
	return r.await(r.patience(), func() bool { return done() || r.refusal != "" })
}

// await waits at most that long for done. It fails if the server goes away.
func (r *remote) await(limit time.Duration, done func() bool) error {
	end := time.Now().Add(limit)
	there := func() bool { return r.standing() == call.Online || r.standing() == call.Registering }
	if err := r.while(func() bool { return there() && !done() && time.Now().Before(end) }); err != nil || there() {
		return err
	}
	return r.noServer()
}

// noServer names the first cause: a refusal, the driver's trouble, or silence.
func (r *remote) noServer() error {
	switch address := r.radio.Profile().Server.Address; {
	case r.standing() == offline && r.refusal != "" && r.trouble != "":
		return fmt.Errorf("%s (%s)", r.refusal, r.trouble)
	case r.standing() == offline:
		return errors.New(cmp.Or(r.refusal, r.trouble, "the server at "+address+" did not let us in"))
	default:
		return fmt.Errorf("no service from the server at %s: %s", address, cmp.Or(r.trouble, r.outage, "it does not answer"))
	}
}

func (r *remote) getIn() error {
	if err := r.ask(registering, "online", func() bool { return r.standing() == call.Online }); err != nil {
		return err
	}
	if r.standing() != call.Online {
		return r.noServer()
	}
	affiliated := func() bool { return len(r.status.Server.Affiliated) > 0 }
	if err := r.await(newsPatience, func() bool { return affiliated() || r.refusal != "" }); err != nil {
		return err
	}
	switch {
	case affiliated() || r.refusal == "":
		return nil
	case r.denied:
		return errors.New(r.refusal)
	}
	return failf("nothing was cancelled: %s; is %s a member of the group?", r.refusal, r.status.User)
}

// look learns what it can without calling, since a call would ring the group.
func (r *remote) look() error {
	if err := r.ask(looking, "probe", func() bool { return r.group().Probe != call.ProbeAsking || r.group().InCall() }); err != nil {
		return err
	}
	return r.await(newsPatience, func() bool { return r.group().GroupState != "" })
}

func (r *remote) join() error {
	if g := r.group(); !g.InCall() && g.Probe == call.ProbeNoCall && g.GroupState != r.kind {
		return r.nothing()
	} else if !g.InCall() {
		r.dialled = true
		if err := r.ask(looking, "call", func() bool { return r.group().InCall() }); err != nil {
			return err
		}
	}
	if !r.group().InCall() {
		return failf("nothing was cancelled: %s", cmp.Or(r.refusal, "the server did not let us into the call in time"))
	}
	// Some servers tell a joiner the type only afterwards.
	return r.await(newsPatience, func() bool { return r.group().CallType != call.TypeBasic })
}

// nothing says why there is nothing of our kind to cancel.
func (r *remote) nothing() error {
	g, what := r.group(), plainly(r.kind)
	switch {
	case g.GroupState == call.TypeEmergency || g.GroupState == call.TypePeril:
		return failf("there is no %s to cancel: the group is in %s%s; \"cancel %s --online\" would end that",
			what, plainly(g.GroupState), raised(g.GroupStateBy), g.GroupState)
	case r.dialled && g.Originator == r.status.User:
		return failf("there is no %s to cancel: the call is basic; the server would not say whether one ran, so the group may have been rung", what)
	case g.InCall() || g.Probe == call.ProbeCall:
		return failf("there is no %s to cancel: the call is basic", what)
	}
	return failf("there is no call to cancel: the server at %s has no call and tells of no %s on this group", r.status.Server.Address, what)
}

func raised(by string) string {
	if by == "" {
		return ""
	}
	return " raised by " + by
}

func (r *remote) cancel() (string, error) {
	found := r.group()
	r.lowered, r.refusal = false, ""
	r.show(Progress{kind: r.kind, step: confirming, online: true})
	if err := r.do("cancel " + r.kind); err != nil {
		return "", err
	}
	what := plainly(r.kind) + raised(found.GroupStateBy)
	if r.refused != "" && !r.denied {
		return "", failf("the %s was not cancelled: %s", what, r.refused)
	}
	r.asked = true
	confirmed := func() bool {
		g := r.group()
		return r.lowered || !g.EndingEmergency && g.GroupState != "" && g.GroupState != r.kind
	}
	if err := r.await(r.patience(), func() bool { return confirmed() || r.refusal != "" }); err != nil && !r.lowered {
		return "", err
	}
	switch now := r.group(); {
	case !confirmed():
		return "", failf("the %s still stands, as far as we know: %s", what, cmp.Or(r.refusal, "the server did not confirm the cancel in time"))
	case now.GroupState == call.TypeEmergency || now.GroupState == call.TypePeril:
		return "", failf("the %s is over, but the group is now in %s%s, which stands", what, plainly(now.GroupState), raised(now.GroupStateBy))
	case found.GroupState == "":
		return "the server confirmed that the group is not in emergency; it had not said whether it was", nil
	case r.lowered:
		return fmt.Sprintf("cancelled the %s; the server confirmed that the call is basic", what), nil
	}
	return fmt.Sprintf("cancelled the %s; the server confirmed that the group is not in emergency", what), nil
}
