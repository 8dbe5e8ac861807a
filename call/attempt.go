package call

import (
	"cmp"
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/amr"
	"talkaround/wire/rtp"
)

const (
	// courtesy is how long after another's speech the group is left free for a reply.
	courtesy = 3 * time.Second
	// echoRest keeps the echo from taking us for another echo.
	echoRest = echoReply + 500*time.Millisecond
	// joinListen is how long a call that we have just entered is heard before we talk.
	joinListen = 500 * time.Millisecond
	// accessPatience bounds the wait for a call, and again for the floor.
	accessPatience = 5 * time.Second
	// straggle is how late the echo's last frame may be.
	straggle = 300 * time.Millisecond
	// overslept is how late a step must be for the process to count as stopped.
	overslept = time.Second
)

// surveyor is what lasts from one attempt to the next.
type surveyor struct {
	// last is nil until the first has ended.
	last  *Attempt
	burst testBurst
	alarm *core.Timer
	// busy is until when others are in conversation, and rest until when the echo is left alone.
	busy, rest time.Duration
}

// attempt is one test of the link, under way.
type attempt struct {
	Attempt
	on    groupCall
	phase phase
	// began is the time of the command, and later that of the press. until is the phase's deadline.
	began, until time.Duration
	clip         *playback
	// refusal is why the call or the floor was last refused.
	refusal string
	// overslept is set once frames have come while we were not running.
	overslept bool
}

type phase uint8

const (
	joining phase = iota
	resting
	sending
	listening
)

func (h *Handset) beginAttempt(c Command) {
	g := h.groupNamed(c.operand)
	switch {
	case g == nil:
		return
	case h.attempt != nil:
		h.scope().Refuse(core.Because("", "an attempt is still under way"))
		return
	}
	a := &attempt{on: g, began: h.env.Mono, until: h.env.Mono}
	// Out of coverage PTT falls back to off-network, which is another link.
	if h.client != nil && h.client.State != core.Offline {
		a.on = h.onlineCall(g)
	}
	h.attempt = a
	a.Mode = modeOf(a.on.Session().OnNetwork)
	switch {
	case h.interruptAttempt():
	case joined(a.on.Session()):
		h.enterPhase(resting, h.floorLinger())
	default:
		h.enterPhase(joining, accessPatience)
		// With PTT up, since the call that we find may be an emergency.
		h.turnTo(a.on)
		a.on.Dial(wire.BasicGroupCall)
	}
}

// joined is not Open: a call through a server listens before it is answered.
func joined(s *media.Session) bool { return s.Remote().Voice.IsValid() }

// floorLinger is how long the floor may seem taken after its Floor Release was lost.
func (h *Handset) floorLinger() time.Duration { return h.env.Profile.Timer(profile.T203) + straggle }

func (h *Handset) enterPhase(p phase, patience time.Duration) {
	a := h.attempt
	a.phase, a.until = p, h.env.Mono+patience
	h.survey.alarm.StartFor(patience)
}

func (h *Handset) tendAttempt() {
	if h.interruptAttempt() {
		return
	}
	v := &h.survey
	a, now := h.attempt, h.env.Mono
	s, late := a.on.Session(), now >= a.until
	switch a.phase {
	case joining:
		if joined(s) {
			v.rest = max(v.rest, now+joinListen)
			h.enterPhase(resting, h.floorLinger()+joinListen)
			v.alarm.StartFor(v.rest - now)
		} else if s.Unusable != nil {
			h.endAttempt(Untested, "the call has no voice: "+s.Unusable.Error())
		} else if late || !a.on.Engaged() {
			h.endAttempt(Silent, cmp.Or(a.refusal, "the call was not set up in time"))
		}
	case resting:
		switch {
		case now >= v.rest && (!s.Open() || s.Control.Button().Free):
			h.sendTestBurst()
		case late:
			h.endAttempt(Untested, "someone has the floor")
		case now < v.rest:
			v.alarm.StartFor(min(v.rest, a.until) - now)
		default:
			v.alarm.StartFor(a.until - now)
		}
	case sending:
		h.tendTestBurst(late)
	case listening:
		if !late {
			return
		}
		if v.burst.returned() == 0 && s.Open() && !s.Control.Button().Free {
			h.endAttempt(Untested, "someone has the floor, so the echo cannot answer")
		} else {
			h.endAttempt(v.burst.result(), "")
		}
	}
}

func (h *Handset) sendTestBurst() {
	a := h.attempt
	s := a.on.Session()
	switch {
	case !s.Open():
		h.endAttempt(Untested, "the call ended before we could talk")
		return
	case s.Mute():
		h.endAttempt(Untested, "we may only listen to the call")
		return
	}
	h.turnTo(a.on)
	h.survey.burst = newTestBurst(s.Mode(), h.env.Rand.Uint32())
	a.began, a.refusal = h.env.Mono, ""
	h.enterPhase(sending, accessPatience)
	if h.play("the test burst", h.survey.burst.frames); h.playback == nil {
		h.endAttempt(Untested, a.refusal)
		return
	}
	a.clip = h.playback
	h.tendTestBurst(false)
}

func (h *Handset) tendTestBurst(late bool) {
	a := h.attempt
	floor := a.on.Session().Control
	if a.Sent == 0 && a.clip.Sent > 0 {
		a.AccessMS = float64((h.env.Mono - a.began).Round(100*time.Microsecond).Microseconds()) / 1000
		h.enterPhase(sending, length(burstFrames)+overslept)
		late = false
	}
	a.Sent = a.clip.Sent
	over := h.playback != a.clip
	switch talker := floor.Talker(); {
	case over && a.Sent == burstFrames:
		// If our Floor Release is lost, the echo waits until the floor has timed out.
		h.enterPhase(listening, h.floorLinger()+echoDelay+length(burstFrames))
	case talker != "" && talker != h.env.Me(), floor.Button().State == core.Queued, floor.Button().State == core.UQueued:
		h.endAttempt(Untested, "someone has the floor")
	case over && (a.Sent > 0 || a.refusal == ""):
		h.endAttempt(Untested, "the burst was cut short")
	case over || late:
		h.endAttempt(Silent, cmp.Or(a.refusal, "the floor was not given in time"))
	}
}

// interruptAttempt ends the attempt if it must not go on, or cannot.
func (h *Handset) interruptAttempt() bool {
	a := h.attempt
	switch why := h.rightOfWay(); {
	case why != "":
		h.endAttempt(Untested, why)
	case a.overslept || h.env.Mono-a.until > overslept:
		h.endAttempt(Untested, "the program was not running for a while")
	case a.Mode == OnNetwork && a.phase != listening && !h.client.Usable():
		h.endAttempt(Silent, "the server is out of reach")
	}
	return h.attempt == nil
}

// rightOfWay names what an attempt must yield to, on any group, or is "".
func (h *Handset) rightOfWay() string {
	s := h.Status(h.now())
	for _, g := range slices.Concat(s.Groups, s.OtherMode) {
		if g.CallType == TypeEmergency || g.GroupState == TypeEmergency {
			return "an emergency on " + g.Name
		}
		if g.CallType == TypePeril || g.GroupState == TypePeril {
			return "an imminent peril on " + g.Name
		}
	}
	switch a := h.attempt; {
	case len(s.Alerts) > 0:
		return "an emergency alert from " + core.Name(s.Alerts[0].User).String()
	case s.Target != TargetGroup || slices.ContainsFunc(s.PrivateCalls, func(p PrivateStatus) bool { return p.Ringing }):
		return "a private call or a broadcast"
	case h.env.Mono < h.survey.busy:
		return "someone is talking"
	case a.phase != sending && (s.PTT || s.Playing != ""):
		return "we are talking"
	}
	return ""
}

// yieldFloor lets a member who asks have the floor that the test burst holds or wants.
func (h *Handset) yieldFloor() {
	if a := h.attempt; a != nil && a.phase == sending {
		h.endAttempt(Untested, "someone asked for the floor")
	}
}

// hearEcho reports whether a packet is the echo of our burst, and so not to be played.
func (h *Handset) hearEcho(p *rtp.Packet, frames []amr.Frame) bool {
	v := &h.survey
	left, ours := v.burst.hear(p, frames)
	if !ours {
		if slices.ContainsFunc(frames, amr.Frame.Speech) {
			v.busy = h.env.Mono + courtesy
		}
		return false
	}
	v.rest = h.env.Mono + length(left) + echoRest
	if h.attempt != nil && h.attempt.phase == listening {
		h.enterPhase(listening, length(left)+straggle)
	}
	return true
}

func (h *Handset) endAttempt(result Result, why string) {
	v := &h.survey
	a := h.attempt
	s := a.on.Session()
	h.attempt, v.last = nil, &a.Attempt
	v.alarm.Stop()
	if a.clip != nil {
		a.Sent = a.clip.Sent
		h.stopTestBurst(a.clip, s)
	}
	a.Result, a.Reason, a.Protected = result, wire.Printable(why), s.Key != nil
	a.Began = h.env.Wall.Add(a.began - h.env.Mono)
	if result != Untested && a.Sent > 0 {
		v.burst.tally(&a.Attempt)
	}
	if !h.env.Quiet {
		e := Event{Kind: EventAttempt, Group: s.Group, Mode: a.Mode, Text: a.String(), Cue: resultCues[result], Attempt: new(a.Attempt)}
		h.later(func() { h.emit(e) })
	}
}

func (h *Handset) stopTestBurst(clip *playback, s *media.Session) {
	if h.playback != clip {
		return
	}
	h.ptt(false)
	if s.Control.Button().State == core.Queued {
		s.Control.Withdraw()
	}
}

// noteForAttempt keeps the reason of a refusal. The attempt's result has its
// own tone, so it also takes the floor's away.
func (h *Handset) noteForAttempt(r *core.Report) {
	if r.Subject != h.attempt.on.Session().Subject {
		return
	}
	if r.Kind == core.Refused || r.Cue == core.CueDeny {
		h.attempt.refusal = r.Text()
	}
	if r.Cue == core.CueTalk || r.Cue == core.CueDeny {
		r.Cue = ""
	}
}
