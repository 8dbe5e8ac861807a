package check

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"talkaround/call/internal/sipua"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

// dialog is one client's part in one call.
type dialog struct {
	client, server party
	// clientFirst is true if the dialog is kept under the client's side.
	clientFirst bool
	// first is the INVITE that opened it, if that was seen.
	first   sighting
	group   uint64
	private bool
	// joins is true if the call was running, and regained if the client had not left it.
	joins, regained bool
	// timed is true once its set-up has given a sample.
	timed bool

	// answer is the 2xx that confirmed it, and bye the BYE that ended it.
	answer, bye sighting
	ended       bool
	// byeSequence is the CSeq of the client's own BYE, or 0.
	byeSequence uint32
	// raised is true during an emergency or imminent peril.
	raised bool
	infos  int
	leg    leg
}

// dialogOf finds a message's call, and whether its request is the client's.
func (o *online) dialogOf(m *signal) (d *dialog, byClient bool) {
	if d = o.dialogs.byKey[sideKey(m, m.fromTag, m.toURI)]; d != nil {
		return d, d.clientFirst
	}
	if d = o.dialogs.byKey[sideKey(m, m.toTag, m.fromURI)]; d != nil && m.toTag != "" {
		return d, !d.clientFirst
	}
	return nil, false
}

// openDialog starts to follow a call at an INVITE, which in mid-call is a later one.
func (c *Checker) openDialog(m *signal, x *exchange) *dialog {
	d, _ := c.online.dialogs.at(sideKey(m, m.fromTag, m.toURI))
	d.private = strings.EqualFold(m.info.SessionType, "private")
	if d.clientFirst = x.client != nil; d.clientFirst {
		d.client, d.server, d.group = x.client.party, party{m.destination.Addr(), Server}, sum(m.info.RequestURI)
	} else {
		d.client, d.server, d.group = party{m.destination.Addr(), m.toURI}, party{m.author(), Server}, sum(m.info.CallingGroup)
	}
	if d.private {
		d.group = sum("")
	}
	if m.toTag == "" {
		d.first = m.sighting
	} else {
		d.answer = m.sighting
	}
	return d
}

// callRequest follows a request of a call. d is nil for an INVITE that is the first seen of it.
func (c *Checker) callRequest(m *signal, x *exchange, d *dialog) {
	byClient := x.client != nil
	if d == nil {
		d = c.openDialog(m, x)
	} else if byClient && m.Method == "INVITE" {
		c.checkReuse(m, d)
	}
	x.dialog, x.opens = d, m.Method == "INVITE" && m.toTag == ""
	switch {
	case m.Method == "BYE" && d.bye.frame == 0:
		if d.bye = m.sighting; byClient {
			d.byeSequence = m.sequence
			d.leg.giveUp(m.sighting, "BYE")
		}
		c.online.end(d)
	case m.Method == "INFO" && !byClient:
		d.infos++
	case x.opens && byClient:
		d.ended = d.bye.frame != 0 // it may come again after a challenge
		c.checkFirstInvite(m, x.client)
		if d.joins = c.checkRejoin(m, x.client); len(uriParameters(m.URI)) == 0 && !d.joins && len(x.client.sessions) == 0 {
			x.client.reached(m.URI)
		}
	case x.opens:
		x.manual = sipmsg.Token(m.Get("Answer-Mode")) == "manual" && sipmsg.Token(m.Get("Priv-Answer-Mode")) != "auto"
		c.online.sawSession(m, d)
	}
	if byClient && m.Method == "INVITE" {
		c.checkType(m, d, x.opens)
	}
	if !byClient || x.opens {
		d.raised = m.raises() || d.raised && !m.lowers()
	}
	if m.sdp == nil || d.ended {
		return
	}
	c.online.describe(d, m.sdp, byClient)
	if m.Method != "ACK" && m.toTag != "" && d.answer.frame != 0 && m.sdp.Granted {
		g, who := d.authorOf(m, byClient)
		c.blame(g, ruleFloorSDP.citing("24.380 14.5"), m.sighting, who, "granted", "no mc_granted in an offer after the first", "mc_granted")
	}
	if m.Method == "ACK" {
		d.leg.priority = 0 // an answer to an offer that was in a response
	}
}

// authorOf names who is at fault in an SDP. Servers in use stray here without
// harm to a client, so theirs is a warning.
func (d *dialog) authorOf(m *signal, client bool) (ground, party) {
	if client {
		return m.sure(), party{m.author(), d.client.user}
	}
	return odd, d.server
}

func (c *Checker) checkReuse(m *signal, d *dialog) {
	const expected = "a new Call-ID and tag to join a call again"
	switch {
	case d.byeSequence != 0 && m.sequence > d.byeSequence:
		c.blame(m.sure(), ruleRejoin, m.sighting, d.client, "dialog", expected, "the dialog that it ended in frame %d", d.bye.frame)
	case d.bye.frame != 0 && m.toTag == "" && m.at-d.bye.at > prompt:
		c.blame(doubt, ruleRejoin, m.sighting, d.client, "dialog", expected, "those of the dialog that ended in frame %d", d.bye.frame)
	}
}

func (c *Checker) callResponse(m *signal, x *exchange) {
	d, byClient := x.dialog, x.client == nil
	if x.opens && byClient {
		if who := m.author(); who.IsValid() {
			d.client.address = who
		}
		c.checkAnswerMode(m, x)
	} else if x.opens {
		c.setUp(m, d)
	}
	if m.Status >= 300 && x.opens && d.answer.frame == 0 {
		c.online.end(d)
	}
	if m.Status/100 != 2 || d.ended || m.method != "INVITE" && m.method != "UPDATE" {
		return
	}
	if !byClient {
		d.raised = m.raises() || !m.lowers() && !x.lowers && (d.raised || x.raises)
		c.awaitInfo(m, d)
	}
	if x.opens {
		d.answer = m.sighting
	}
	if m.sdp != nil {
		c.online.describe(d, m.sdp, byClient)
		if x.offer != nil {
			c.checkAnswer(m, x, byClient)
			d.leg.agree(x.offer, m.sdp, byClient, m.sighting)
		}
	}
	if x.opens {
		if !byClient {
			c.online.sawSession(m, d)
		}
		c.online.takePorts(d)
		c.awaitFloorState(m, d)
	}
}

// checkAnswerMode judges how a client meets an invitation.
func (c *Checker) checkAnswerMode(m *signal, x *exchange) {
	// atOnce is sooner than a person can answer.
	const atOnce = 300 * time.Millisecond
	who := party{m.author(), x.dialog.client.user}
	switch took := m.at - x.request.at; {
	case m.Status == 480 && x.rang && !sipua.WarnDeclined.In(m.Message):
		c.blame(odd, ruleDecline, m.sighting, who, "", "warning 110 in a 480 after ringing", "none, which is right only if the user never answered")
	case m.Status == 200 && x.manual && !x.rang && m.timed && took < atOnce:
		c.blame(doubt, ruleManual, m.sighting, who, "", fmt.Sprintf("ringing, as frame %d has Answer-Mode: Manual", x.request.frame), "200 after %s", brief(took))
	}
}

// checkAnswer compares the floor parameters of an answer with those offered. The
// two SSRC parameters are each side's own.
func (c *Checker) checkAnswer(m *signal, x *exchange, byClient bool) {
	offer, answer := x.offer, m.sdp
	if offer.FloorPort == 0 {
		return
	}
	g, who := x.dialog.authorOf(m, byClient)
	for _, p := range []struct {
		name            string
		offered, answer bool
	}{
		{"mc_queueing", offer.Queueing, answer.Queueing},
		{"mc_granted", offer.Granted, answer.Granted},
		{"mc_implicit_request", offer.Implicit, answer.Implicit},
		{"mc_priority", offer.Priority != 0 || offer.ZeroPriority, answer.Priority != 0},
	} {
		if p.answer && !p.offered {
			c.blame(g, ruleFloorSDP.citing("24.380 14.3.1"), m.sighting, who, p.name, fmt.Sprintf("only the floor parameters offered in frame %d", x.request.frame), "%s", p.name)
		}
	}
	// The server may lower it. A client that is offered 0, which is out of range, cannot be right.
	if offer.Priority != 0 && answer.Priority != 0 && (answer.Priority > offer.Priority || byClient && answer.Priority < offer.Priority) {
		c.blame(g, ruleFloorSDP.citing("24.380 14.3.3"), m.sighting, who, "priority",
			fmt.Sprintf("mc_priority=%d, as offered in frame %d", offer.Priority, x.request.frame), "mc_priority=%d", answer.Priority)
	}
}

func (c *Checker) awaitInfo(m *signal, d *dialog) {
	if !sipua.WarnInfoPending.In(m.Message) || !m.timed {
		return
	}
	before, answer := d.infos, m.sighting
	c.await(func() bool { return d.infos == before && (!d.ended || d.bye.at-answer.at > patience) }, func() {
		c.blame(absence, ruleInfo, answer, d.server, d.client.user, "an INFO to "+d.client.user+" after warning 149", "none, unless it was missed")
	})
}

// agree takes what an offer and its answer settle.
func (l *leg) agree(offer, answer *sdp.Session, clientAnswers bool, s sighting) {
	l.controlled = offer.FloorPort != 0 && answer.FloorPort != 0
	if l.priority = answer.Priority; clientAnswers {
		l.priority = max(offer.Priority, answer.Priority)
		return
	}
	if answer.Granted {
		l.grant(s, answer.VoiceSSRC)
	}
	l.ssrc = cmp.Or(answer.VoiceSSRC, l.ssrc)
}
