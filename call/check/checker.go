package check

import (
	"math"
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

// longAgo is before any frame, and can still be subtracted.
const longAgo = time.Duration(math.MinInt64 / 2)

// Checker follows one stream of frames. It is not safe for concurrent use.
type Checker struct {
	profile *profile.Profile
	// now is the latest time, and wall the time of day at wallAt.
	now, wallAt time.Duration
	wall        time.Time
	began       time.Duration
	frames      int

	verdict
	twins twins
	// runs and debts are bounded by the judgements that wait on them.
	runs  map[runKey]*run
	debts map[debt]sighting

	senders  table[netip.Addr, sender]
	calls    table[callKey, call]
	alerts   table[[2]string, alert]
	talkers  table[uint32, talker]
	seats    table[seatKey, seat]
	channels table[channelKey, channel]
	// reader is for frames that come without a reading.
	reader traffic.Reader
	online online
	// encrypted counts the voice and floor frames that cannot be read.
	encrypted int
	// refused counts those that their protection keeps from being judged.
	refused int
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
	probes  *probeRun
	member  membership
	groups  []presence
}

// presence is a sender's frames in one group, with no long silence between them.
type presence struct {
	group        uint64
	since, until time.Duration
}

// stillThere is how long a sender is taken to stay on a group after its last frame there.
const stillThere = 5 * time.Minute

// wasOn reports whether the sender was listening to a group at a moment.
func (s *sender) wasOn(group string, at time.Duration) bool {
	id := sum(group)
	return slices.ContainsFunc(s.groups, func(p presence) bool { return p.group == id && p.since <= at && at-p.until < stillThere })
}

func (s *sender) sawOn(group string, at time.Duration) {
	const most = 8
	this := presence{sum(group), at, at}
	if i := slices.IndexFunc(s.groups, func(p presence) bool { return p.group == this.group }); i >= 0 {
		if at-s.groups[i].until < stillThere {
			this.since = s.groups[i].since
		}
		s.groups = slices.Delete(s.groups, i, i+1)
	}
	s.groups = append(s.groups[max(len(s.groups)-most+1, 0):], this)
}

// sighting is where and when a frame was seen.
type sighting struct {
	frame int
	at    time.Duration
	wall  time.Time
	from  netip.Addr
}

// New makes a Checker that judges by the profile's timers, counters and group
// limits. With keep it also gathers the figures for Report, and remembers enough
// frames to notice a capture that has them twice.
func New(p *profile.Profile, keep bool) *Checker {
	c := &Checker{profile: p, reader: traffic.Following(p.Network.Port), runs: map[runKey]*run{}, debts: map[debt]sighting{}}
	c.reported.most, c.senders.most, c.talkers.most, c.seats.most = maxSenders, maxSenders, maxSenders, maxSenders
	c.calls.most, c.channels.most, c.alerts.most = maxCalls, maxCalls, maxAlerts
	c.online.bound(keep)
	c.blindUntil = longAgo
	// A handset hears from one place, so its copies come soon.
	messages, packets := 16, 32
	if keep {
		c.figures, messages, packets = &figures{}, 512, 1<<15
	}
	c.twins.recent, c.twins.voice = make([]trace, messages), make([]voiceTrace, packets)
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
	if r.Clear != nil {
		f.Data = r.Clear // a repeat is sealed anew
	}
	s := sighting{frame: f.Number, at: c.now, wall: f.Wall, from: f.From.Addr().WithZone("")}
	timed := !f.Wall.IsZero()
	if timed {
		c.wall, c.wallAt = f.Wall, c.now
		c.figures.saw(f.Wall)
	}
	switch {
	case r.OnNetwork():
		c.throughServer(s, &f, r, timed)
	case r.Protocol == wire.Floor && r.Call == nil && c.online.stray(&f, r.Floor):
		c.online.frames++
		c.online.passed.Media++
	case f.Cut:
		c.checkTTL(s, &f)
	case r.Protection.Refused():
		c.refused++
	case r.Aside():
		c.passSequence(r)
	case r.Call != nil && r.Clear == nil && (r.Call.Format.Secure || r.Call.Format.KeyMgmt) && (r.Protocol == wire.RTP || r.Err != nil):
		c.encrypted++
	case r.Protocol == wire.RTP:
		c.voice(s, &f, r, timed)
	case timed && c.messageCopy(s, &f, c.rhythmOf(&f)):
	case r.Protocol == wire.Floor:
		c.floor(s, &f, r, timed)
	default:
		c.monp(s, &f, r, timed)
	}
	c.release()
	return c.found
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

// suppose names the user at an address that has not spoken for itself.
func (c *Checker) suppose(at netip.Addr, user string) {
	if s := c.sender(at); s.user == "" {
		s.user, s.namedAt = strings.Clone(keepID(user)), longAgo
	}
}

// keepID bounds an identity that is about to be stored.
func keepID(id string) string { return id[:min(len(id), core.MaxID)] }

// timeOf is the time of day at a moment.
func (c *Checker) timeOf(at time.Duration) time.Time { return c.wall.Add(at - c.wallAt) }

// brief rounds a duration for a sentence.
func brief(d time.Duration) time.Duration {
	if d >= 10*time.Second {
		return d.Round(100 * time.Millisecond)
	}
	return d.Round(time.Millisecond)
}
