package server

import (
	"cmp"
	"fmt"
	"strconv"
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
	// invited is true if the dialog began with our INVITE. An INVITE of the client's
	// may have crossed that, and may come until the time crossing.
	invited  bool
	crossing time.Duration
	// answerDue is true while our 200 holds an offer, which its ACK is to answer.
	answerDue bool
	// stale is true while a refresh waits its turn.
	stale          bool
	expiry         *sipua.Expiry
	ringing, retry *core.Timer
	stream
}

func (c *groupCall) newLeg(u *user, d *sipua.Dialog) *leg {
	l := &leg{call: c, user: u, dialog: d}
	l.ringing, l.retry = c.env.Alarm(func() { l.answered(nil) }), c.env.Alarm(l.update)
	l.expiry = sipua.NewExpiry(&c.env, l.refresh, func() { l.hangUp(clauseSession, "its session was not refreshed") })
	l.expiry.Longest = uint64(maxSession / time.Second)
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

// content is what every INVITE and 200 of ours has beside the session timer: the
// session identity, SDP and mcptt-info.
func (l *leg) content(info mcxml.Info) sipua.Content {
	c := l.headers()
	c.Parts = []sipmsg.Part{{Type: sipmsg.SDPType, Data: []byte(l.sdp())}, sipua.InfoPart(info)}
	return c
}

func (l *leg) headers() sipua.Content {
	contact := fmt.Sprintf("<%s;gr=%s>;isfocus%s", ownURI(l.call.name, l.dialog.Peer), l.call.gruu, sipua.FeatureTags)
	return sipua.Content{}.With("Contact", contact).With("Recv-Info", infoPackage)
}

// describe is the call as it stands, for a client that takes it to be of another type.
func (l *leg) describe(known wire.CallType) mcxml.Info {
	c := l.call
	info := mcxml.Info{SessionType: sipua.SessionType(c.group), CallingUser: c.standing.by, CallingGroup: c.group.ID, OriginatedBy: c.originator}
	if c.pair != nil {
		info.SessionType = sipua.Private
	}
	sipua.Indicate(&info, known, c.standing.kind)
	if info.Alert != nil && c.pair == nil {
		info.Alert = new(c.board(c.group).find(c.standing.by) != nil)
	}
	return info
}

// accept answers an INVITE with 200.
func (l *leg) accept(in *sipua.Incoming, info mcxml.Info, w sipua.Warning) {
	l.unacked, l.stale = true, false
	info.RequestURI, info.Alias = l.call.group.ID, l.activeAlias()
	in.Respond(200, l.expiry.Grant(in.Message, l.content(info), "uac").Warn(w, in.From))
}

// updated takes a client's UPDATE: a refresh, with or without an offer (RFC 3311 5.2).
func (l *leg) updated(in *sipua.Incoming) *refusal {
	c := l.headers()
	if len(in.Part(sipmsg.SDPType)) > 0 {
		if no := l.collides(); no != nil {
			return no
		}
		if no := l.takeOffer(in); no != nil {
			return no
		}
		c.Parts = []sipmsg.Part{{Type: sipmsg.SDPType, Data: []byte(l.sdp())}}
	}
	if l.joined {
		c = l.expiry.Grant(in.Message, c, "uac")
	}
	in.Respond(200, c)
	return nil
}

// collides refuses an offer while another is unanswered (RFC 3261 14.2).
func (l *leg) collides() *refusal {
	switch {
	case l.dialog.Inviting() || l.answerDue:
		return refused(491, clauseGlare, "it crossed an INVITE of ours")
	case !l.joined:
		return refused(500, clauseGlare, "its first INVITE is still unanswered").with("Retry-After", strconv.Itoa(l.call.env.Rand.IntN(11)))
	}
	return nil
}

func (l *leg) takeOffer(in *sipua.Incoming) *refusal {
	offer, err := l.call.readSDP(in.Message, in.From)
	if err != nil {
		return unusable(in, clauseCall, err)
	}
	l.useMedia(offer)
	return nil
}

// takeAnswer moves the media to an answer within the call. One that is unusable
// leaves the media as it was.
func (l *leg) takeAnswer(m *sipmsg.Message) {
	answer, err := l.call.readSDP(m, l.dialog.Peer)
	if err != nil {
		l.call.notice(clauseSDP, "the media of %s stays as it was, since its SDP answer is unusable: %v", l.user.id, err)
		return
	}
	l.useMedia(answer)
}

// refresh renews the session of a client that leaves that to us.
func (l *leg) refresh() {
	if !l.expiry.Update {
		l.stale = true
		l.update()
		return
	}
	l.expiry.Request(l.dialog, "UPDATE", l.headers(), "", func(response *sipmsg.Message) {
		if gone(response) {
			l.hangUp(clauseSession, "it did not take our UPDATE")
		} else if response.Status >= 300 {
			l.expiry.Refused(response, l.call.env.Mono)
		}
	})
}

func (l *leg) acknowledged() {
	if !l.unacked {
		return
	}
	if l.answerDue {
		l.answerDue = false
		l.takeAnswer(l.dialog.Ack)
	}
	if l.unacked = false; l.floorOwed {
		l.floorOwed = false
		l.call.floor.tell(l)
	}
	l.update()
}

// call invites a user to the call.
func (c *groupCall) call(u *user, callerAlias string) *leg {
	l := c.newLeg(u, c.agent.Dial(u.peer, u.contact, cmp.Or(c.group.ID, c.originator), u.identity))
	l.told, l.format, l.invited, l.crossing = c.standing, c.ownFormat(), true, c.env.Mono+c.agent.Timeout
	l.ringing.StartFor(ringLimit)
	var wishes sipua.Content
	if c.pair != nil {
		wishes = c.pair.shape(l)
	}
	info := l.describe(wire.BasicGroupCall)
	info.RequestURI, info.Alias = u.id, callerAlias
	content := l.content(info).With("P-Asserted-Service", sipua.Service).RequireTags()
	content.Headers = append(content.Headers, wishes.Headers...)
	l.expiry.Request(l.dialog, "INVITE", content, "uas", l.answered)
	return l
}

func (l *leg) answered(response *sipmsg.Message) {
	c := l.call
	if l.ringing.Stop(); c.pair != nil && (response == nil || response.Status >= 300) {
		c.pair.fail(response)
	}
	if response == nil {
		l.hangUp(clauseCall, "it did not answer the invitation")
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
	c.noticeJoined(clauseCall, "%s answered and joined %s", l, c.title())
	c.list(l, false)
	if c.pair != nil {
		c.pair.connect()
	}
	c.floor.tell(l)
	l.update()
}

const infoPackage = "g.3gpp.mcptt-info"

// introduce tells a participant who has not subscribed of another who has come in.
func (l *leg) introduce(joiner *leg) {
	info := mcxml.Info{
		RequestType: sipua.ParticipantJoined, CallingUser: joiner.user.id, CallingGroup: l.call.group.ID, Alias: joiner.activeAlias(),
	}
	c := sipua.About(info)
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
	case "BYE", "CANCEL":
		in.Respond(200, sipua.Content{})
		if c.pair != nil && l == c.pair.caller {
			c.pair.request.Respond(487, sipua.Content{})
		}
		c.notice(clauseCall, "%s left %s", l, c.title())
		l.dialog.Abandon()
		l.remove()
	case "INVITE":
		c.refuse(in, c.group.ID, l.reinvited(in))
	case "UPDATE":
		c.refuse(in, c.group.ID, l.updated(in))
	case "OPTIONS":
		in.Respond(200, sipua.Capabilities(allowed))
	case "INFO":
		in.Respond(200, sipua.Content{})
		c.notice(clauseSIP, "%s", in.Describe())
	default:
		c.refuse(in, c.group.ID, notAllowed())
	}
}

// hangUp puts a user out of the call. Even a silent one is sent BYE: it may be
// back in coverage before the repeats end.
func (l *leg) hangUp(clause, why string) {
	l.call.notice(clause, "%s is out of %s: %s", l.user.id, l.call.title(), why)
	if l.joined || l.invited {
		l.dialog.HangUp()
	}
	l.remove()
}

func (l *leg) remove() {
	if l.detach(); len(l.call.participants()) == 0 || l.call.pair != nil {
		l.call.end()
	}
}

// detach takes the leg out, and leaves the call up even if it is empty.
func (l *leg) detach() {
	c := l.call
	l.expiry.Stop()
	core.Stop(l.ringing, l.retry)
	c.legs = without(c.legs, l)
	if c.floor.leave(l); l.joined {
		c.list(l, true)
	}
}
