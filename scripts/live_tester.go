package scripts

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"talkaround/call"
	"talkaround/wire"
)

// tester is a person who works the device when asked.
type tester struct {
	*session
	// owed is true while a prompt awaits its Enter.
	owed bool
}

// readAnswers gives nil for each line, and then why there are no more.
func readAnswers(in io.Reader) <-chan error {
	answers := make(chan error)
	go func() {
		lines := bufio.NewScanner(in)
		for lines.Scan() {
			answers <- nil
		}
		answers <- errors.Join(errors.New("the input ended at a prompt; with no tester, give --device-command"), lines.Err())
	}()
	return answers
}

func (t *tester) tell(format string, args ...any) {
	fmt.Fprintln(t.Prompts, wire.Printable(fmt.Sprintf(format, args...)))
}

func (t *tester) ask(what string) {
	t.tell(">> %s, then press Enter.", what)
	t.owed = true
}

func (t *tester) prepare(ctx context.Context) error {
	if t.user == "" || !t.bridge.device.IsValid() {
		return errors.New("without a command, the device's user ID and address must be given")
	}
	if t.answers == nil {
		t.answers = readAnswers(t.Answers)
	}
	s := t.scenario
	t.tell("")
	t.tell("%s: %s", s.Name, s.Title)
	t.tell("The radio, %s at %s, plays %s. Set it up so:", t.user, t.bridge.device, s.roles[s.device].name)
	for i, g := range t.groups() {
		t.tell("  group %s: %s at %s%s", g.Name, g.ID, g.Address, map[int]string{0: ", selected"}[i])
	}
	for i, r := range s.roles {
		if i != s.device {
			t.tell("  contact %s: %s at %s", r.name, t.id(i), t.bridge.address(i))
		}
	}
	settings := s.roles[s.device].settings
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		if right, ok := strings.CutPrefix(key, "user.allow."); ok {
			t.tell("  right %s: %s", right, map[string]string{"true": "allowed", "false": "denied"}[settings[key]])
		} else {
			t.tell("  %s = %s", key, settings[key])
		}
	}
	t.tell("  otherwise: default timers, and every right but to cancel what others raised")
	t.ask("Make the radio idle, with no call and no alert")
	return t.finish(ctx)
}

func (t *tester) news() <-chan error {
	if !t.owed {
		return nil
	}
	return t.answers
}

func (t *tester) answered() { t.owed = false }

// finish waits for the Enter that is owed.
func (t *tester) finish(ctx context.Context) error {
	if !t.owed {
		return nil
	}
	select {
	case err := <-t.answers:
		t.answered()
		return err
	case <-ctx.Done():
		return errInterrupted
	}
}

// command holds the scenario until Enter, or until the frame comes that the
// next line expects: the answer to it may be due sooner than a person can type.
func (t *tester) command(p *Play, c call.Command) *waiting {
	if c.Verb() == "status" {
		return nil
	}
	began, asked, next := p.Now(), false, 0
	return &waiting{math.MaxInt64, func(bool) (bool, string) {
		if !asked {
			if t.owed {
				return false, ""
			}
			asked, next = true, len(p.entries)
			t.ask(t.wording(c))
		}
		done := !t.owed
		for ; next < len(p.entries) && !done; next++ {
			done = p.expectsNext(&p.entries[next])
		}
		if done {
			t.prompts = append(t.prompts, interval{began, p.Now()})
		}
		return done, ""
	}}
}

// expectsNext reports whether the entry is a frame of the device that the next
// line, narration aside, waits for.
func (p *Play) expectsNext(e *Entry) bool {
	for _, s := range p.scenario.steps[p.next:] {
		switch a := s.action.(type) {
		case narration:
		case *sending:
			p.began = p.Now() // as it will be if that line begins
			how, near := a.differs(p, e)
			return e.Role == p.remote && near && how == ""
		default:
			return false
		}
	}
	return false
}

var wordings = map[string]string{
	"call":              "Start a group call, or join the one there is,",
	"call emergency":    "Start an emergency group call",
	"call peril":        "Start an imminent peril group call",
	"join":              "Join the group's call",
	"accept":            "Answer the call that rings",
	"reject":            "Decline the call that rings",
	"leave":             "Leave or end the call",
	"upgrade emergency": "Upgrade the call to an emergency",
	"upgrade peril":     "Upgrade the call to imminent peril",
	"cancel emergency":  "Cancel the emergency",
	"cancel peril":      "Cancel the imminent peril",
	"cancel alert":      "Cancel the emergency alert",
	"broadcast":         "Start a broadcast call",
	"alert":             "Raise an emergency alert",
	"location none":     "Clear the location",
	"press":             "Press and hold PTT",
	"release":           "Release PTT",
	"ptt":               "Press PTT, or release it if it is down,",
	"position":          "Ask for your place in the queue",
	"withdraw":          "Give up your place in the queue",
	"probe":             "Send a call probe",
	"quit":              "Switch off the power",
}

// wording is a command in plain words.
func (t *tester) wording(c call.Command) string {
	words := t.translate(c)
	what, known := wordings[c.String()]
	switch {
	case known:
	case words[0] == "group":
		what = "Select the group " + words[1]
	case words[0] == "location":
		what = "Set the location to " + strings.Join(words[1:], " ")
	case words[0] == "private":
		kind, mode := "a", "manual"
		if slices.Contains(words[2:], "emergency") {
			kind = "an emergency"
		}
		if slices.Contains(words[2:], "auto") {
			mode = "automatic"
		}
		what = fmt.Sprintf("Place %s private call to %s, with %s commencement,", kind, words[1], mode)
	default:
		what = fmt.Sprintf("Do %q", c)
	}
	return what + " on the radio"
}

// translate gives a command's words with IDs for the scenario's own names.
func (r *session) translate(c call.Command) []string {
	words := strings.Fields(c.String())
	named := func(name string) bool { return strings.EqualFold(name, words[1]) }
	switch c.Verb() {
	case "group":
		if i := slices.IndexFunc(groupNames(), named); i >= 0 {
			words[1] = r.groups()[i].ID
		}
	case "private":
		if i := slices.IndexFunc(r.scenario.Roles(), named); i >= 0 {
			words[1] = r.id(i)
		}
	}
	return words
}
