package call

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/wire"
	"talkaround/wire/amr"
)

const (
	// echoDelay lets the talker get ready to listen.
	echoDelay = 500 * time.Millisecond
	// echoMemory is the quiet after which earlier speech is forgotten.
	echoMemory = 5 * time.Second
	// maxEchoChain bursts in a row, each within echoReply of our last echo, are
	// taken for another echo that encodes the speech anew.
	maxEchoChain = 5
	echoReply    = 2 * time.Second
	// maxEcho bounds one echo, and the frames remembered.
	maxEcho = 3000
)

// echo plays each talk burst back, so that one person can test the range.
type echo struct {
	on    bool
	alarm *core.Timer
	// waiting is the burst to play on the call once its floor is free.
	waiting []amr.Frame
	name    string
	call    conversation

	// speaker tells who first said each frame heard lately. Another's copy of
	// it is an echo, and echoing that would never end.
	speaker map[string]uint32
	// active is when a burst, heard or played, last ended.
	active time.Duration
	chain  int
}

func (h *Handset) setEcho(on bool) {
	h.echo.on, h.echo.waiting = on, nil
	if on {
		h.scope().Note(core.Because("", "echo is on: each talk burst is played back once the floor is free"))
		if s := h.target.Session(); h.target.Engaged() && s.Unusable != nil {
			s.Note(core.Because("", "this call gets no echo: %v", s.Unusable))
		}
	} else {
		h.scope().Note(core.Because("", "echo is off"))
	}
}

// echoBegins gives a store for a burst that may be echoed, or nil.
func (h *Handset) echoBegins(s *media.Session) *amr.Burst {
	e := &h.echo
	if !e.on || s != h.target.Session() || s.CallType() == wire.BroadcastGroupCall {
		return nil
	}
	quiet := h.env.Mono - e.active
	if e.speaker == nil || quiet > echoMemory || len(e.speaker) > 2*maxEcho {
		e.speaker = map[string]uint32{}
	}
	if quiet > echoReply {
		e.chain = 0
	}
	return &amr.Burst{}
}

func (h *Handset) echoEnds(b *burst) {
	e, who := &h.echo, core.Name(b.Talker)
	e.active = h.env.Mono
	frames := b.kept.Frames()
	frames = frames[:min(len(frames), maxEcho)]
	speech, copied := 0, 0
	for _, f := range frames {
		if !f.Speech() {
			continue
		}
		speech++
		if first, known := e.speaker[string(f)]; !known {
			e.speaker[string(f)] = b.ssrc
		} else if first != b.ssrc {
			copied++
		}
	}
	switch {
	case !e.on || speech == 0 || b.session != h.target.Session():
	case 2*copied > speech:
		b.session.Note(core.Because("", "no echo for %s, who repeated what another had just said", who))
	case e.chain >= maxEchoChain:
		e.chain = 0
		b.session.Note(core.Because("", "no echo for %s, who answered our last %d at once and may be an echo too", who, maxEchoChain))
	default:
		e.waiting, e.name, e.call = frames, "the echo of "+who.String(), h.target
		e.alarm.StartFor(echoDelay)
	}
}

// echoDue plays the waiting burst if the floor is free, or looks again later.
func (h *Handset) echoDue() {
	e := &h.echo
	if e.waiting == nil || e.call != h.target || !e.call.Session().Open() {
		e.waiting = nil
		return
	}
	if !e.call.Session().Control.Button().Free || h.playback != nil {
		e.alarm.StartFor(echoDelay)
		return
	}
	e.chain++
	h.play(e.name, e.waiting)
	e.waiting = nil
}
