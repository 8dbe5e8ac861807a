package call

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/offnet/alert"
	"talkaround/call/internal/offnet/broadcast"
	"talkaround/call/internal/offnet/group"
	"talkaround/call/internal/offnet/private"
	"talkaround/call/internal/pck"
	"talkaround/call/internal/traffic"
)

// Handset is one user's radio. Do, Receive and Advance each make one step, in
// which the timers that are due fire first. It is not safe for concurrent use.
type Handset struct {
	// What each voice packet touches comes first, and close together.
	out Output
	// sessions holds the media sessions that are open.
	sessions []*media.Session
	// privates and broadcasts hold a machine for each call that is not idle.
	privates   []*private.Machine
	broadcasts []*broadcast.Machine
	endpoints  []netip.AddrPort
	// bursts are the talk bursts being heard, and playback the clip being sent.
	bursts   []*burst
	playback *playback
	// attempt is the test of the link that is under way, or nil.
	attempt *attempt
	// frame is the input of the current step, for its events; nil if it has none.
	frame *Frame
	// watch is nil in a quiet handset.
	watch  *watch
	reader traffic.Reader
	teller
	network
	env core.Env

	// desk has the keys of private calls.
	desk *pck.Desk

	groups   []*talkgroup
	selected *talkgroup
	// target is the call that PTT goes to.
	target conversation
	// pressed is the call that PTT went down on, and turned is when the target
	// last changed.
	pressed conversation
	turned  time.Duration

	// command is the input of the current step, for its events.
	command Command
	// recent holds back reports that would come with every packet.
	recent      recent
	throttle    throttle
	burstsHeard uint64
	echo        echo
	survey      surveyor
}

// talkgroup is the machines that a group always has.
type talkgroup struct {
	*group.Machine
	alert *alert.Machine
}

// New makes an idle handset with the profile's first group selected. The
// profile must not change afterwards.
func New(c Config) (*Handset, error) {
	if c.Profile == nil || len(c.Profile.Groups) == 0 {
		return nil, errors.New("a handset needs a profile with at least one group")
	}
	if !c.Address.IsValid() || c.Address.IsMulticast() {
		return nil, fmt.Errorf("a handset needs a unicast address of its own, not %s", c.Address)
	}
	h := &Handset{reader: traffic.Following(c.Profile.Network.Port), network: network{server: c.Server}}
	if c.Quiet {
		// Its own calls tell it all that it acts on, and it has no checker to serve.
		h.reader = traffic.New(h.reader.Port)
	}
	h.env = core.Env{
		Profile: c.Profile, Address: c.Address, Quiet: c.Quiet, Out: outlet{h}, Location: c.Profile.User.Location,
		Rand: rand.New(rand.NewPCG(c.Seed, ^c.Seed)), SDP: h.reader.SDP,
	}
	if err := h.takeKeys(c); err != nil {
		return nil, err
	}
	h.env.SSRC = h.env.Rand.Uint32() // drawn in any case, so that later draws stay the same
	if c.SSRC != nil {
		h.env.SSRC = *c.SSRC
	}
	for i := range c.Profile.Groups {
		g := &c.Profile.Groups[i]
		h.groups = append(h.groups, &talkgroup{group.New(&h.env, g), alert.New(&h.env, g)})
	}
	h.selected, h.target = h.groups[0], h.groups[0]
	h.echo = echo{on: c.Profile.Voice.Echo, alarm: h.env.Alarm(h.echoDue)}
	h.survey.alarm = h.env.Alarm(func() {}) // settle does the rest
	if !c.Quiet {
		h.startWatch()
	}
	h.listEndpoints()
	return h, nil
}

// Do carries out a command.
func (h *Handset) Do(now Instant, c Command) Output {
	h.begin(now)
	h.command = c
	h.run(c)
	h.command = Command{}
	return h.finish(now)
}

// Receive handles a packet. The handset does not keep or change its bytes.
func (h *Handset) Receive(now Instant, p Packet) Output {
	h.begin(now)
	var r traffic.Reading
	h.answer(&p, &r, h.read(now, &p, &r))
	return h.finish(now)
}

// ReceiveFrame is Receive for a packet that Identify has read. A crowd of quiet
// handsets shares that reading, where each would otherwise make the same.
func (h *Handset) ReceiveFrame(now Instant, f *Frame) Output {
	r := traffic.Kept(f.Reading, f.Protocol, f.Data)
	if r == nil || r.Err != nil || !h.env.Quiet {
		return h.Receive(now, f.Packet)
	}
	h.begin(now)
	to := h.portOf(&f.Packet)
	if to.key != nil { // each handset has its own memory of what was sent before
		r = new(traffic.Reading)
		h.read(now, &f.Packet, r)
	}
	h.answer(&f.Packet, r, to)
	return h.finish(now)
}

func (h *Handset) answer(p *Packet, r *traffic.Reading, to port) {
	h.throttle.asker = p.From.Addr()
	h.deliver(p, r, to)
	h.frame, h.throttle.asker = nil, netip.Addr{}
}

// Advance lets time pass.
func (h *Handset) Advance(now Instant) Output {
	h.out.reset()
	return h.finish(now)
}

// Deadline is the Instant.Mono at which Advance is next needed.
func (h *Handset) Deadline() (time.Duration, bool) { return h.env.Next() }

// Endpoints lists the addresses to listen on. The same slice is returned until
// the list changes, and must not be modified.
func (h *Handset) Endpoints() []netip.AddrPort { return h.endpoints }

func (h *Handset) begin(now Instant) {
	h.out.reset()
	h.settle(now)
}

func (h *Handset) finish(now Instant) Output {
	h.settle(now)
	if len(h.untold) > 0 || h.link != nil {
		h.tell()
	}
	return h.out
}

// settle fires the timers that are due, among them any that the step started
// with no time left.
func (h *Handset) settle(now Instant) {
	h.env.Advance(now.Mono, now.Wall)
	if h.playback != nil {
		h.tendPlayback()
	}
	if len(h.bursts) > 0 {
		h.endBursts()
	}
	if len(h.privates) > 0 || len(h.broadcasts) > 0 || h.client != nil {
		h.tidy()
	}
	if h.attempt != nil {
		h.tendAttempt()
	}
}

// now is the time of the step, or while a timer fires its deadline.
func (h *Handset) now() Instant { return Instant{Mono: h.env.Mono, Wall: h.env.Wall} }

// scope is for reports that concern no one call.
func (h *Handset) scope() core.Scope { return core.Scope{Env: &h.env} }

func (h *Handset) listEndpoints() {
	list := []netip.AddrPort{netip.AddrPortFrom(h.env.Address, h.reader.Port)}
	add := func(points ...netip.AddrPort) {
		for _, p := range points {
			if !slices.Contains(list, p) {
				list = append(list, p)
			}
		}
	}
	if h.client != nil && h.client.Server().IsValid() {
		add(h.client.Local())
	}
	h.sessions = nil
	for _, g := range h.groups {
		// A group's usual media ports stay open between calls: the originator's
		// Floor Granted comes right behind its announcement.
		usual := media.GroupPorts(g.Config)
		add(netip.AddrPortFrom(g.Config.Address, h.reader.Port), usual.Voice, usual.Floor)
	}
	for _, c := range h.conversations() {
		if s := c.Session(); s.Open() {
			h.sessions = append(h.sessions, s)
			add(s.Local.Voice, s.Local.Floor)
		}
	}
	if !slices.Equal(list, h.endpoints) {
		h.endpoints = list
	}
}
