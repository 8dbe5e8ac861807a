package check

import (
	"crypto/sha256"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

// callKey tells calls apart. A private call has its two users in order, and a
// broadcast no start.
type callKey struct {
	group, originator, peer string
	id                      uint16
	start                   int64
}

// owned gives a key that does not keep its frame alive.
func (k callKey) owned() callKey {
	k.group, k.originator, k.peer = strings.Clone(k.group), strings.Clone(k.originator), strings.Clone(k.peer)
	return k
}

// call is what is known of one call.
type call struct {
	key callKey
	// about stands for the key in runs and debts.
	about      uint64
	name       string
	originator string
	first      sighting
	// last is the latest frame, and life how long silence after it ends the call.
	last    sighting
	life    time.Duration
	ended   string
	members []netip.Addr
	media   []mediaPorts
	sdp     [sha256.Size]byte

	// kind is the type in force since kindSince; a raised one falls at lapseAt.
	kind               wire.CallType
	kindSince, lapseAt time.Duration
	groupCall
	privateCall
}

// mediaPorts is where an SDP of the call wants its media.
type mediaPorts struct {
	address      netip.Addr
	voice, floor uint16
}

func digest(text string) [sha256.Size]byte { return sha256.Sum256([]byte(text)) }

func (k *call) over(now time.Duration) bool { return k.ended != "" || now-k.last.at > k.life }

// open starts the record of a call, in place of any earlier one with its key.
func (c *Checker) open(s sighting, key callKey, m *wire.Message, originator string) *call {
	key = key.owned()
	if old := c.calls.byKey[key]; old != nil {
		c.closeSpan(old)
		c.calls.remove(key)
	} else if len(c.calls.values) == maxCalls {
		c.closeSpan(c.calls.values[0])
	}
	k, _ := c.calls.at(key)
	*k = call{key: key, about: sum(key), originator: strings.Clone(originator), first: s, last: s, sdp: digest(m.SDP), kind: m.CallType, kindSince: s.at}
	k.stamps.most = maxStamps
	switch m.Type {
	case wire.GroupCallAnnouncement:
		k.name = fmt.Sprintf("%s call %d", core.Name(m.Group), m.CallID)
	case wire.GroupCallBroadcast:
		k.name = fmt.Sprintf("%s broadcast %d", core.Name(m.Group), m.CallID)
	default:
		k.name = fmt.Sprintf("%s to %s, private call %d", core.Name(m.Caller), core.Name(m.Callee), m.CallID)
	}
	return k
}

// heard notes a frame of the call, and the media that it names.
func (k *call) heard(s sighting, media *sdp.Session) {
	k.last = s
	k.join(s.from)
	if media == nil || media.AudioPort == 0 {
		return
	}
	if at := (mediaPorts{media.Address, media.AudioPort, media.FloorPort}); !slices.Contains(k.media, at) {
		k.media = append(k.media[max(len(k.media)-3, 0):], at)
	}
}

func (k *call) join(member netip.Addr) {
	if len(k.members) < maxMembers && !slices.Contains(k.members, member) {
		k.members = append(k.members, member)
	}
}

// setKind changes the type in force at a moment.
func (c *Checker) setKind(k *call, kind wire.CallType, at time.Duration) {
	if kind != k.kind {
		c.figures.span(Span{Call: k.name, Type: k.kind, Start: c.timeOf(k.kindSince), End: c.timeOf(at)})
		k.kind, k.kindSince = kind, at
	}
}

// lapse follows the implicit downgrade, of which nothing is sent.
func (c *Checker) lapse(k *call) {
	if k.kind.Rank() == 0 || k.lapseAt >= c.now || k.lapseAt > k.last.at+k.life || k.ended != "" {
		return
	}
	if k.kind == wire.EmergencyPrivateCall {
		c.setKind(k, wire.PrivateCall, k.lapseAt)
	} else {
		c.setKind(k, wire.BasicGroupCall, k.lapseAt)
	}
}

// lastSpan is the stretch of the call's present type.
func (c *Checker) lastSpan(k *call) Span {
	c.lapse(k)
	end := c.now
	if k.over(c.now) {
		end = max(k.last.at, k.kindSince)
	}
	return Span{Call: k.name, Type: k.kind, Start: c.timeOf(k.kindSince), End: c.timeOf(end)}
}

func (c *Checker) closeSpan(k *call) { c.figures.span(c.lastSpan(k)) }

func (c *Checker) broadcast(s sighting, m *wire.Message, media *sdp.Session) {
	key := callKey{group: m.Group, originator: m.Originator, id: m.CallID, start: -1}
	k := c.calls.byKey[key]
	switch live := k != nil && !k.over(c.now); {
	case m.Type == wire.GroupCallBroadcastEnd:
		c.stop(c.runOf(s.from, broadcasts, sum(key)))
		if live {
			k.last, k.ended = s, "ended by its originator"
		}
		return
	case !live:
		k = c.open(s, key, m, m.Originator)
		k.life = 4 * c.profile.Timer(profile.TFB2)
	case k.sdp != digest(m.SDP):
		c.sdpChanged(s, k, media, "24.379 10.3.2.4.9")
	}
	if limit := c.profile.Timer(profile.TFB1); s.at-k.first.at > limit+skewAllowed {
		c.find(proof, ruleTimeLimit.citing("24.379 10.3.2.4.11"), s, k.name, fmt.Sprintf("a broadcast to end after %s (TFB1)", limit),
			"still announced %s after frame %d", brief(s.at-k.first.at), k.first.frame)
	}
	c.repeat(s, broadcasts, k.about)
	k.heard(s, media)
}

// sdpChanged blames whichever of two senders is not the originator.
func (c *Checker) sdpChanged(s sighting, k *call, media *sdp.Session, clause string) {
	right := k.first
	if media != nil && media.Origin == s.from && right.from != s.from {
		s, right = right, s
	}
	c.find(wrong, ruleSDPChanged.citing(clause), s, k.name, fmt.Sprintf("the SDP of frame %d", right.frame), "another SDP for %s", k.name)
}

// View tells what is going on at the latest time given.
func (c *Checker) View() View {
	var v View
	talking := map[*call]string{}
	for _, t := range c.talkers.values {
		if t.on != nil && c.now-t.lastVoice < time.Second {
			talking[t.call] = c.talkerName(t)
		}
	}
	for _, k := range c.calls.values {
		c.lapse(k)
		view := Call{
			Group: k.key.group, ID: k.key.id, Type: k.kind, Originator: k.originator, SetBy: k.stamp.user,
			First: k.first.wall, Last: k.last.wall, Talker: talking[k], Ended: k.ended,
		}
		if k.ended == "" && k.over(c.now) {
			view.Ended = "no longer heard"
		}
		if k.kind != k.stamp.kind {
			view.SetBy = ""
		}
		for _, member := range k.members {
			view.Members = append(view.Members, c.who(member))
		}
		v.Calls = append(v.Calls, view)
	}
	for _, a := range c.alerts.values {
		if !c.expired(a) && !a.cancelled {
			view := a.Alert
			view.Acknowledged = slices.Clone(a.Acknowledged)
			v.Alerts = append(v.Alerts, view)
		}
	}
	return v
}
