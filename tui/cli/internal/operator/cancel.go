// Package operator cancels a group's imminent peril or emergency in one shot,
// with the commands that a user of the handset would give.
package operator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/profile"
)

const (
	// joinTries allows for lost frames: each try is TFG1 of probes.
	joinTries = 4
	// rounds bounds how often a call that a member raises again is cancelled.
	rounds = 3
	// After each cancel, members are probed this often. They answer within 1/12 s.
	probes        = 3
	probePatience = 200 * time.Millisecond
	// maxNamed keeps the list of addresses to a line.
	maxNamed = 8
)

// Failure says why a cancel was refused or did not hold.
type Failure string

func (f Failure) Error() string { return string(f) }

func failf(format string, args ...any) error { return Failure(fmt.Sprintf(format, args...)) }

var errInterrupted = errors.New("interrupted")

// plainly is a call type in words.
func plainly(kind string) string {
	if kind == call.TypePeril {
		return "imminent peril"
	}
	return kind
}

// canceller is one attempt at cancelling.
type canceller struct {
	session
	kind  string
	show  func(Progress)
	round int
	// raised is the call as it was found.
	raised call.GroupStatus
	// cancels counts our cancels, and stamp is the change time of the first.
	cancels int
	stamp   int64
}

// Cancel returns the call of the radio's only group from kind, "peril" or
// "emergency", to basic, and says what happened. An error that is no Failure
// means that the network failed. It calls show often, which must not block.
func Cancel(ctx context.Context, radio *live.Radio, kind string, show func(Progress)) (string, error) {
	c := &canceller{session: newSession(ctx, radio), kind: kind, show: show}
	err := c.run()
	switch {
	case err == nil:
		return c.success(), nil
	case errors.Is(err, errInterrupted):
		return "", failf("interrupted with %s, so the %s may still stand", c.effort(), plainly(kind))
	case errors.As(err, new(Failure)):
		return "", err
	}
	return "", fmt.Errorf("%w; %s, so the %s may still stand", err, c.effort(), plainly(kind))
}

func (c *canceller) run() error {
	if err := c.join(); err != nil {
		return err
	}
	for c.round = 1; c.round <= rounds; c.round++ {
		if err := c.cancel(); err != nil {
			return err
		}
		if err := c.watch(); err != nil {
			return err
		}
		if err := c.overtaken(); err != nil {
			return err
		}
		if c.status.CallType != c.kind && len(c.answered(c.kind)) == 0 {
			return nil
		}
	}
	return failf("the %s raised by %s still stands: %s still announces it after %s",
		plainly(c.kind), c.raised.LastChangeUser, cmp.Or(c.answered(c.kind), "a member"), c.effort())
}

func (c *canceller) report(s step, done, total int) {
	c.show(Progress{kind: c.kind, step: s, round: c.round, done: done, total: total})
}

func (c *canceller) found() bool { return c.status.InCall() || c.status.Ringing() }

func (c *canceller) join() error {
	for try := 0; try < joinTries && !c.found(); try++ {
		c.report(finding, try+1, joinTries)
		if err := c.do("join"); err != nil {
			return err
		}
		if err := c.while(func() bool { return !c.found() && c.running(profile.TFG1) }); err != nil {
			return err
		}
	}
	c.raised = c.status.GroupStatus
	switch {
	case !c.found():
		return failf("there is no call to cancel: nobody answered our probes on %s%s", c.place(), c.hint())
	case c.raised.CallType == call.TypeBasic:
		return failf("there is no %s to cancel: the call is basic%s", plainly(c.kind), c.hint())
	case c.raised.CallType != c.kind:
		return failf("there is no %s to cancel: it is an %s call, raised by %s; \"cancel %s\" would end that",
			plainly(c.kind), plainly(c.raised.CallType), c.raised.LastChangeUser, c.raised.CallType)
	case c.status.Ringing():
		return c.do("accept")
	}
	return nil
}

// hint points to the other mode, in which the call may be.
func (c *canceller) hint() string {
	if c.radio.Profile().Server.Address == "" {
		return ""
	}
	return "; that is off-network: for a call through the server, add --online"
}

// place says where we listen, since the wrong interface is also silent.
func (c *canceller) place() string {
	p := c.radio.Profile()
	return fmt.Sprintf("%s (group address %s, %s)", p.Network.Interface, p.Groups[0].Address, cmp.Or(p.Source, "built-in profile"))
}

// cancel sends every END, unless a member raises the call again meanwhile.
func (c *canceller) cancel() error {
	if c.cancels > 0 && c.status.CallType != c.kind {
		return nil // the handset found that member's announcement out of date: only ask again
	}
	before, counter := c.ends, profile.CFG11
	if c.kind == call.TypePeril {
		counter = profile.CFG12
	}
	if err := c.do("cancel " + c.kind); err != nil {
		return err
	}
	if c.refused != "" {
		return failf("the %s raised by %s was not cancelled: %s", plainly(c.kind), c.raised.LastChangeUser, c.refused)
	}
	if c.cancels++; c.cancels == 1 {
		c.stamp = c.status.LastChangeTime
	}
	clear(c.answers)
	return c.while(func() bool {
		c.report(ending, c.ends-before, c.radio.Profile().Counter(counter))
		return c.running(profile.TFG11) || c.running(profile.TFG12)
	})
}

// watch asks the members what they hold. Those that agree suppress each other's
// answers, but one that missed every END differs, so it does answer.
func (c *canceller) watch() error {
	if c.status.CallType == call.TypeBasic {
		clear(c.answers)
	}
	patience := max(probePatience, c.radio.Profile().Timer(profile.TFG1))
	for i := 0; i < probes && c.status.CallType == call.TypeBasic; i++ {
		c.report(asking, i+1, probes)
		if err := c.do("probe"); err != nil {
			return err
		}
		end := time.Now().Add(patience)
		if err := c.while(func() bool { return time.Now().Before(end) }); err != nil {
			return err
		}
	}
	return nil
}

// overtaken reports a call that someone raised after our cancel. That is a new
// danger and not a missed END, so it is not ours to cancel.
func (c *canceller) overtaken() error {
	now := c.status.GroupStatus
	if now.CallType == call.TypeBasic || !now.InCall() {
		return nil
	}
	old := now.LastChangeTime < c.stamp ||
		now.LastChangeTime == c.raised.LastChangeTime && now.LastChangeUser == c.raised.LastChangeUser
	if now.CallType == c.kind && old {
		return nil
	}
	return failf("the %s raised by %s was cancelled (%s), but the call is now an %s call raised by %s, which stands",
		plainly(c.kind), c.raised.LastChangeUser, c.effort(), plainly(now.CallType), now.LastChangeUser)
}

func (c *canceller) running(name profile.Timer) bool {
	return slices.ContainsFunc(c.status.Timers, func(t call.Timer) bool { return t.Name == name })
}

// answered lists the addresses whose last announcement was of this kind.
func (c *canceller) answered(kind string) string {
	var names []string
	for _, a := range slices.SortedFunc(maps.Keys(c.answers), netip.Addr.Compare) {
		if c.answers[a] == kind {
			names = append(names, a.String())
		}
	}
	if len(names) > maxNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:maxNamed], ", "), len(names)-maxNamed)
	}
	return strings.Join(names, ", ")
}

func (c *canceller) effort() string {
	effort := fmt.Sprintf("%d ENDs sent", c.ends)
	if c.ends == 1 {
		effort = "1 END sent"
	}
	if c.cancels > 1 {
		effort += fmt.Sprintf(" in %d rounds", c.cancels)
	}
	return effort
}

func (c *canceller) success() string {
	check := "nobody answered our probes afterwards, so no member has confirmed it"
	if basic := c.answered(call.TypeBasic); basic != "" {
		check = fmt.Sprintf("%s answered as basic and nobody still announces %s", basic, plainly(c.kind))
	}
	if c.trouble != "" {
		check += " (" + c.trouble + ")"
	}
	return fmt.Sprintf("cancelled the %s raised by %s; %s; %s", plainly(c.kind), c.raised.LastChangeUser, c.effort(), check)
}
