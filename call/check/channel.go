package check

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"talkaround/call/internal/traffic"
	"talkaround/wire"
)

// channelKey is a group's address and voice port, or the two ends of a private
// call. The port is 0 where no SDP has told which ports belong together.
type channelKey struct {
	a, b netip.Addr
	port uint16
}

// channel is one floor. Rival calls of a group share their ports, and so the floor.
type channel struct {
	key channelKey
	// talker sent the latest voice.
	talker *seat
	// since is when two began to talk at once, and until when they were last seen to.
	since, until time.Duration
	// runs are the repeats under way, which another's frame may answer.
	runs []seatRun
	// granter waits for a queued user to take the floor, while nobody else has stirred.
	granter *seat
}

type seatRun struct {
	*run
	seat *seat
}

type seatKey struct {
	channelKey
	ssrc uint32
}

// seat is one SSRC on one floor: a handset may talk in one call and grant in another.
type seat struct {
	*talker
	channel *channel
	about   uint64
	// asked and askedLast are the first and latest Floor Request of one press.
	asked, askedLast sighting
	// asksFor is the rank of the call type in its latest request. priority is -1 until seen.
	asksFor, priority int
	queued            bool
	// hasFloor is true from floorAt. gaveUp is the frame in which it let go of
	// the floor, while its voice has not paused since.
	hasFloor bool
	floorAt  time.Duration
	gaveUp   sighting
	// allowed is the talk time that its grant gave.
	allowed time.Duration
	// grantee is who it hands the floor to, and granted the repeats of that.
	grantee *seat
	granted *run
}

// callOn finds the call of a floor or voice packet. It prefers the sender's own,
// since rivals share their ports.
func (c *Checker) callOn(from netip.Addr, to netip.AddrPort) (*call, channelKey) {
	to = traffic.Plain(to)
	key := channelKey{a: to.Addr()}
	if !key.a.IsMulticast() {
		if key.b = from; key.a.Compare(from) > 0 {
			key.a, key.b = from, key.a
		}
	}
	var found *call
	consider := func(k *call) {
		i := slices.IndexFunc(k.media, func(m mediaPorts) bool {
			return m.address == to.Addr() && (m.voice == to.Port() || m.floor == to.Port())
		})
		if i < 0 {
			return
		}
		if key.b.IsValid() {
			// A frame may cross the end of a private call.
			if found == nil && (!k.over(c.now) || c.now-k.last.at < crossing) && (slices.Contains(k.members, from) || len(k.members) < 2) {
				found = k
			}
			return
		}
		key.port = cmp.Or(key.port, k.media[i].voice)
		if ownBroadcast := k.kind == wire.BroadcastGroupCall && k.first.from == from; !k.over(c.now) && (found == nil || ownBroadcast) {
			found = k
		}
	}
	if k := c.sender(from).member.call; k != nil {
		consider(k)
	}
	for _, k := range slices.Backward(c.calls.values) {
		consider(k)
	}
	return found, key
}

func (c *Checker) seat(key channelKey, ssrc uint32) *seat {
	st, added := c.seats.at(seatKey{key, ssrc})
	if added {
		st.about, st.priority = sum(seatKey{key, ssrc}), -1
	}
	st.talker = c.talker(ssrc)
	st.channel, _ = c.channels.at(key)
	st.channel.key = key
	return st
}

// stir notes a frame that may answer or restart the others' repeats.
func (c *Checker) stir(by *seat, voice bool) {
	ch := by.channel
	ch.runs = slices.DeleteFunc(ch.runs, func(r seatRun) bool { return r.over })
	for _, r := range ch.runs {
		if r.seat != by && (!voice || r.of != queries) && !late(c.now-r.last.at, c.profile.Timer(r.of.timer)) {
			r.stir()
		}
	}
	if ch.granter != nil && ch.granter != by {
		c.grantUsed(ch.granter)
	}
}

func (c *Checker) floorRepeat(s sighting, st *seat, k *call, of *repeated) *run {
	r := c.repeat(s, of, st.about)
	if r != nil && r.count == 1 && !slices.Contains(st.channel.runs, seatRun{r, st}) {
		st.channel.runs = append(st.channel.runs, seatRun{r, st})
		r.endsWith(k)
	}
	return r
}
