package server

import (
	"fmt"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clauseSession = "RFC 4028 10"
	clauseJoiner  = "23.379 10.6.2.3.1.1.5"

	maxSession = 1800 * time.Second
	// ringLimit is how long an invited user has to answer.
	ringLimit = 30 * time.Second

	serviceID = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	mcpttTag  = "+g.3gpp.mcptt"
	icsiTag   = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
)

// leg is one user's dialog in a call.
type leg struct {
	call   *groupCall
	user   *user
	dialog *sipua.Dialog
	alias  string
	// joined is false while our invitation is unanswered.
	joined bool
	// unacked is true while our 200 awaits its ACK, and floorOwed if the floor's
	// state is to follow that.
	unacked, floorOwed bool
	// told is the call's type as this client knows it.
	told standing
	// hinted is a higher type that only a Floor Indicator has told it.
	hinted wire.CallType
	// collisions counts the 491s in a row, after each of which retry runs.
	collisions int
	interval   time.Duration
	// refresh runs only for a client that leaves refreshing to us.
	expiry, refresh, retry *core.Timer
	stream
}

func (c *groupCall) newLeg(u *user, d *sipua.Dialog) *leg {
	l := &leg{call: c, user: u, dialog: d, interval: maxSession}
	l.expiry, l.retry = c.env.Alarm(l.expire), c.env.Alarm(l.update)
	l.refresh = c.env.Alarm(func() {
		if !l.busy() {
			l.reinvite()
		}
	})
	d.OnRequest, d.OnAck = l.request, l.acknowledged
	d.OnLost = func() { l.hangUp("RFC 3261 13.3.1.4", "it never acknowledged our 200") }
	c.legs = append(c.legs, l)
	return l
}

// String names the user, with the alias that it goes by.
func (l *leg) String() string {
	if alias := l.activeAlias(); alias != "" {
		return l.user.id + " as " + alias
	}
	return l.user.id
}

// useAlias takes the alias that a client names. One that is not active is
// dropped, and the call goes on.
func (l *leg) useAlias(alias string) {
	if l.alias = ""; l.user.aliases.has(alias) {
		l.alias = alias
	} else if alias != "" {
		l.call.notice(clauseAlias, "%s goes without the alias %.255s, which is not active for it", l.user.id, alias)
	}
}

func (l *leg) activeAlias() string {
	if l.user.aliases.has(l.alias) {
		return l.alias
	}
	return ""
}

// content is what every INVITE and 200 of ours has: the session identity, the
// session timer, SDP and mcptt-info.
func (l *leg) content(info mcxml.Info, refresher string) sipua.Content {
	c := l.headers(refresher)
	c.Parts = []sipmsg.Part{{Type: sipmsg.SDPType, Data: []byte(l.sdp())}, {Type: mcxml.InfoType, Data: info.Marshal()}}
	return c
}

func (l *leg) headers(refresher string) sipua.Content {
	contact := fmt.Sprintf("<%s;gr=%s>;isfocus;%s;%s", ownURI(l.call.name, l.dialog.Peer), l.call.gruu, mcpttTag, icsiTag)
	return sipua.Content{}.With("Contact", contact).With("Supported", "timer").With("Recv-Info", infoPackage).
		With("Session-Expires", count(l.interval)+";refresher="+refresher)
}

// describe is the call as it stands, for a client that takes it to be of another type.
func (l *leg) describe(known wire.CallType) mcxml.Info {
	c := l.call
	info := mcxml.Info{SessionType: prearranged, CallingUser: c.standing.by, CallingGroup: c.group.ID, OriginatedBy: c.originator}
	sipua.Indicate(&info, known, c.standing.kind)
	return info
}

// accept answers an INVITE with 200.
func (l *leg) accept(in *sipua.Incoming, info mcxml.Info, w sipua.Warning) {
	l.extend(in.Message)
	l.unacked = true
	info.RequestURI, info.Alias = l.call.group.ID, l.activeAlias()
	in.Respond(200, l.content(info, "uac").With("Require", "timer").Warn(w, in.From))
}

// extend restarts the session timer, for the interval that the client names.
func (l *leg) extend(m *sipmsg.Message) {
	value := m.Get("Session-Expires")
	if asked := seconds(value, 0); asked > 0 {
		l.interval = min(asked, maxSession)
	}
	l.expiry.StartFor(l.interval)
	l.refresh.Stop()
	if refresher, _ := sipmsg.Param(value, "refresher"); m.Method == "" && !strings.EqualFold(refresher, "uas") {
		l.refresh.StartFor(l.interval / 2)
	}
}

func (l *leg) expire() {
	if l.joined {
		l.hangUp(clauseSession, "it did not refresh its session")
	} else {
		l.hangUp(clauseCall, "it did not answer the invitation")
	}
}

func (l *leg) acknowledged() {
	if !l.unacked {
		return
	}
	if l.unacked = false; l.floorOwed {
		l.floorOwed = false
		l.call.floor.tell(l)
	}
	l.update()
}

// call invites an affiliated member to a call that has just begun.
func (c *groupCall) call(u *user, caller *leg) {
	l := c.newLeg(u, c.agent.Dial(u.peer, u.contact, c.group.ID, u.id))
	l.told, l.format = c.standing, c.ownFormat()
	l.expiry.StartFor(ringLimit)
	info := l.describe(wire.BasicGroupCall)
	info.RequestURI, info.Alias = u.id, caller.activeAlias()
	content := l.content(info, "uas").With("P-Asserted-Service", serviceID).
		With("Accept-Contact", "*;"+mcpttTag+";require;explicit").With("Accept-Contact", "*;"+icsiTag+";require;explicit")
	l.dialog.Request("INVITE", content, l.answered)
}

func (l *leg) answered(response *sipmsg.Message) {
	c := l.call
	if response == nil {
		l.expire()
		return
	}
	if response.Status >= 300 {
		l.hangUp(clauseCall, "it answered the invitation with "+outcome(response))
		return
	}
	answer, err := c.readSDP(response, l.dialog.Peer)
	switch {
	case err != nil:
		l.hangUp(clauseCall, "its SDP is unusable: "+err.Error())
		return
	case c.fullFor(l.user):
		l.hangUp(clauseCall, "the call filled up before it answered")
		return
	}
	l.joined = true
	l.useMedia(answer)
	// An unreadable mcptt-info costs only the alias.
	info, _ := readInfo(response)
	l.useAlias(info.Alias)
	l.extend(response)
	c.noticeJoined(clauseCall, "%s answered and joined the call on %s", l, c.group.ID)
	c.floor.tell(l)
	l.update()
}

const infoPackage = "g.3gpp.mcptt-info"

// introduce tells this participant of another who has come in.
func (l *leg) introduce(joiner *leg) {
	info := mcxml.Info{
		RequestType: "participant-joined", CallingUser: joiner.user.id, CallingGroup: l.call.group.ID, Alias: joiner.activeAlias(),
	}
	c := sipua.Content{Parts: []sipmsg.Part{{Type: mcxml.InfoType, Data: info.Marshal()}}}
	l.dialog.Request("INFO", c.With("Info-Package", infoPackage).With("Content-Disposition", "Info-Package"), func(response *sipmsg.Message) {
		if gone(response) {
			l.hangUp(clauseJoiner, "it did not take our INFO")
		}
	})
}

// request takes the client's requests within the call.
func (l *leg) request(in *sipua.Incoming) {
	c := l.call
	c.heard(l.user, in.From)
	switch in.Method {
	case "BYE":
		in.Respond(200, sipua.Content{})
		c.notice(clauseCall, "%s left the call on %s", l, c.group.ID)
		l.dialog.Abandon()
		l.remove()
	case "INVITE":
		c.refuse(in, c.group.ID, l.reinvited(in))
	case "UPDATE":
		if l.joined {
			l.extend(in.Message)
		}
		in.Respond(200, l.headers("uac").With("Require", "timer"))
	case "OPTIONS", "INFO":
		in.Respond(200, sipua.Content{})
	default:
		c.refuse(in, c.group.ID, notAllowed())
	}
}

// hangUp puts a user out of the call. Even a silent one is sent BYE: it may be
// back in coverage before the repeats end.
func (l *leg) hangUp(clause, why string) {
	l.call.notice(clause, "%s is out of the call on %s: %s", l.user.id, l.call.group.ID, why)
	l.dialog.HangUp()
	l.remove()
}

func (l *leg) remove() {
	if l.detach(); len(l.call.participants()) == 0 {
		l.call.end()
	}
}

// detach takes the leg out, and leaves the call up even if it is empty.
func (l *leg) detach() {
	c := l.call
	core.Stop(l.expiry, l.refresh, l.retry)
	c.legs = without(c.legs, l)
	if c.floor.talker == l {
		c.floor.free("its talker has gone")
	}
}
