package check

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/traffic"
	"talkaround/profile"
	"talkaround/wire"
)

// Bounds on what peers can make a Checker keep.
const (
	maxSenders = 1024
	maxCalls   = 64
	maxAlerts  = 128
	maxMembers = 512
	maxStamps  = 16
	maxPending = 256
	maxKept    = 10_000
)

const (
	// holdBack is how long a sender's repeats of one finding are not reported.
	holdBack = time.Minute
	// echo is how soon the same bytes again are one frame seen twice, as on two
	// interfaces of one capture.
	echo = 5 * time.Millisecond
)

// Checker follows one stream of frames. It is not safe for concurrent use.
type Checker struct {
	profile *profile.Profile
	// now is the latest time, and wall the time of day at wallAt.
	now, wallAt time.Duration
	wall        time.Time
	began       time.Duration
	frames      int

	found    []Finding
	reported table[topic, time.Duration]
	pending  []pending // by time

	senders  table[netip.Addr, sender]
	calls    table[callKey, call]
	ends     table[endKey, endRun]
	alerts   table[[2]string, alert]
	talkers  table[uint32, talker]
	channels table[channelKey, channel]
	// reader is for frames that come without a reading.
	reader traffic.Reader
	// passed counts the frames of calls through a server.
	passed int
	// figures is nil unless a Report is wanted.
	figures *figures
}

// sender is what one address has sent.
type sender struct {
	user string
	// shared is true once two users have sent from the address, when its
	// history no longer proves anything about either.
	shared  bool
	namedAt time.Duration
	last    []byte
	lastAt  time.Duration
	probes  probeRun
	member  membership
}

// sighting is where and when a frame was seen.
type sighting struct {
	frame int
	at    time.Duration
	wall  time.Time
	from  netip.Addr
}

type topic struct {
	rule, subject string
	from          netip.Addr
	severity      Severity
}

// pending is a judgement that waits to see whether a frame comes.
type pending struct {
	at    time.Duration
	judge func()
}

// New makes a Checker that judges by the profile's timers, counters and group
// limits. With keep it also gathers the figures for Report.
func New(p *profile.Profile, keep bool) *Checker {
	c := &Checker{profile: p, reader: traffic.Following(p.Network.Port)}
	c.reported.most, c.senders.most, c.talkers.most, c.channels.most = maxSenders, maxSenders, maxSenders, maxCalls
	c.calls.most, c.ends.most, c.alerts.most = maxCalls, maxCalls, maxAlerts
	if keep {
		c.figures = &figures{}
	}
	return c
}

// Add judges a frame, and keeps none of its bytes. The findings, among them any
// that have fallen due, are valid until the next call.
func (c *Checker) Add(f Frame) []Finding {
	c.Advance(f.At)
	r := c.reader.Adopt(f.Reading, &traffic.Packet{From: f.From, To: f.To, Data: f.Data}, f.Protocol)
	if r.Assumed {
		return c.found
	}
	if c.frames++; c.frames == 1 {
		c.began = c.now
	}
	s := sighting{frame: f.Number, at: c.now, wall: f.Wall, from: f.From.Addr().WithZone("")}
	timed := !f.Wall.IsZero()
	if timed {
		c.wall, c.wallAt = f.Wall, c.now
		c.figures.saw(f.Wall)
	}
	switch {
	case r.OnNetwork():
		// The rules are for off-network calls, and would blame a server for the
		// voice that it relays under the talker's SSRC.
		c.passed++
	case f.Protocol == wire.RTP:
		c.voice(s, &f, r, timed)
	case timed && c.seenTwice(s, f.Data):
	case f.Protocol == wire.Floor:
		c.floor(s, &f, r, timed)
	case f.Protocol == wire.MONP:
		c.monp(s, &f, r, timed)
	}
	return c.found
}

// Advance lets time pass with no frame, and gives what the silence shows.
func (c *Checker) Advance(at time.Duration) []Finding {
	c.found = c.found[:0]
	c.now = max(c.now, at)
	for len(c.pending) > 0 && c.pending[0].at <= c.now {
		judge := c.pending[0].judge
		c.pending = slices.Delete(c.pending, 0, 1)
		judge()
	}
	return c.found
}

// Next is when Advance may next have a finding.
func (c *Checker) Next() (time.Duration, bool) {
	if len(c.pending) == 0 {
		return 0, false
	}
	return c.pending[0].at, true
}

func (c *Checker) after(d time.Duration, judge func()) {
	if len(c.pending) == maxPending {
		return
	}
	i := len(c.pending)
	for i > 0 && c.pending[i-1].at > c.now+d {
		i--
	}
	c.pending = slices.Insert(c.pending, i, pending{c.now + d, judge})
}

// User is who sends from an address, or "" if no frame has told.
func (c *Checker) User(from netip.Addr) string {
	if s := c.senders.byKey[from.WithZone("")]; s != nil && !s.shared {
		return s.user
	}
	return ""
}

// who names a sender as well as we can.
func (c *Checker) who(from netip.Addr) string {
	if user := c.User(from); user != "" {
		return user
	}
	return from.String()
}

func (c *Checker) sender(from netip.Addr) *sender {
	s, _ := c.senders.at(from)
	return s
}

func (c *Checker) identify(from netip.Addr, user string) {
	if s := c.sender(from); user != "" && s.user != keepID(user) {
		// An address that was long silent may have passed to another handset.
		s.shared = s.user != "" && c.now-s.namedAt < holdBack
		s.user = strings.Clone(keepID(user))
	}
	c.sender(from).namedAt = c.now
}

// keepID bounds an identity that is about to be stored.
func keepID(id string) string { return id[:min(len(id), core.MaxID)] }

func (c *Checker) seenTwice(at sighting, data []byte) bool {
	const longest = 2048
	s := c.sender(at.from)
	twice := len(data) > 0 && at.at-s.lastAt < echo && bytes.Equal(s.last, data)
	s.last, s.lastAt = append(s.last[:0], data[:min(len(data), longest)]...), at.at
	return twice
}

// proven is the severity of what a sender's earlier frames show.
func (c *Checker) proven(from netip.Addr) Severity {
	if c.sender(from).shared || from.IsUnspecified() {
		return Warning
	}
	return Error
}

// find reports a finding, unless the sender had the same about the same subject
// a moment ago.
func (c *Checker) find(severity Severity, r Rule, s sighting, subject, expected, seen string, args ...any) {
	last, added := c.reported.at(topic{r.Name, core.Shorten(subject, 80), s.from, severity})
	if !added && c.now-*last < holdBack {
		return
	}
	*last = c.now
	c.found = append(c.found, Finding{
		Severity: severity, Rule: r.Name, Clause: r.Clause, Sender: s.from, User: c.User(s.from), Frame: s.frame, Wall: s.wall,
		Expected: wire.Printable(expected), Seen: wire.Printable(fmt.Sprintf(seen, args...)),
	})
}

// timeOf is the time of day at a moment.
func (c *Checker) timeOf(at time.Duration) time.Time { return c.wall.Add(at - c.wallAt) }

// brief rounds a duration for a sentence.
func brief(d time.Duration) time.Duration {
	if d >= 10*time.Second {
		return d.Round(100 * time.Millisecond)
	}
	return d.Round(time.Millisecond)
}
