package client

import (
	"slices"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Clauses of TS 24.379.
const (
	clauseAffiliation = "24.379 9.2.1.2"
	ClauseAlias       = "24.379 9A"
)

// presence is our affiliations or our functional alias. PUBLISH says what we
// want; only a NOTIFY says what we have.
type presence struct {
	*Client
	forAlias     bool
	wanted, held []string
	// pid marks our latest PUBLISH until a NOTIFY has told its outcome.
	pid          string
	subscription *Subscription
	publication  *publication
	// waiting is true while the PUBLISH waits for the SUBSCRIBE's outcome, and
	// untold once the server has refused to tell us anything.
	waiting, untold bool
	// refused is true if the latest PUBLISH was.
	refused bool
	// overdue asks again for a NOTIFY that has not come, and asked counts how
	// often. A server ends a subscription whose NOTIFY is lost, and cannot say so.
	overdue *core.Timer
	asked   int
}

func newPresence(c *Client, forAlias bool) *presence {
	p := &presence{Client: c, forAlias: forAlias}
	p.publication = c.newPublication("presence", "our request for "+p.what(), p.content, p.published)
	p.overdue = c.Alarm(p.askAgain)
	return p
}

// Affiliated lists the groups that the server has confirmed.
func (c *Client) Affiliated() []string { return slices.Clone(c.groups.held) }

// ActiveAlias is the alias that the server has confirmed, or "".
func (c *Client) ActiveAlias() string {
	if slices.Contains(c.aliases.held, c.Alias) {
		return c.Alias
	}
	return ""
}

// SetAlias activates a functional alias, now or on going online; "" ends it.
func (c *Client) SetAlias(uri string) {
	if err := sipmsg.CheckURI(uri); uri != "" && (err != nil || len(uri) > core.MaxID) {
		c.Refuse(core.Because(ClauseAlias, "%.80q is no SIP URI of up to 255 octets, such as sip:engine5@example.org", uri))
		return
	}
	c.Alias, c.hadAlias = uri, c.hadAlias || c.Alias != ""
	switch {
	case uri == "":
		c.aliases.withdraw()
		c.Note(core.Because(ClauseAlias, "we have no functional alias"))
	case c.State != core.Online:
		c.Note(core.Because(ClauseAlias, "the alias %s will be activated once we are online", uri))
	default:
		c.settling.StartFor(settleTime)
		c.aliases.want([]string{uri})
	}
}

func (p *presence) say(format string, args ...any) core.Why {
	if p.forAlias {
		return core.Because(ClauseAlias, format, args...)
	}
	return core.Because(clauseAffiliation, format, args...)
}

func (p *presence) what() string {
	if p.forAlias {
		return "the functional alias"
	}
	return "affiliation"
}

// want subscribes first, so that the outcome of the PUBLISH is not missed.
func (p *presence) want(ids []string) {
	p.wanted, p.pid, p.asked, p.refused = ids, p.agent.Token(), 0, false
	if p.subscription.Over() {
		p.waiting = true
		p.subscribe()
	} else if !p.waiting {
		p.publication.publish(forever)
	}
}

// repeat publishes again what the server granted, in case it has forgotten.
func (p *presence) repeat() {
	if len(p.held) > 0 {
		p.publication.publish(forever)
	}
}

// retry asks again for what was refused, which a token may since have put right.
func (p *presence) retry() {
	if p.refused && p.wanted != nil {
		p.want(p.wanted)
	}
}

func (p *presence) withdraw() {
	if p.wanted != nil {
		p.unpublish()
	}
}

func (p *presence) unpublish() {
	p.wanted, p.held, p.waiting = nil, nil, false
	p.publication.publish(0)
	p.pid = ""
}

func (p *presence) reset() {
	p.publication.reset()
	p.overdue.Stop()
	p.wanted, p.held, p.pid, p.waiting = nil, nil, "", false
}

func (p *presence) subscribe() {
	info := mcxml.Info{RequestURI: p.Me()}
	if p.forAlias {
		info.RequestType = "functional-alias-status-determination"
	}
	p.untold = false
	p.subscription = p.Subscribe(Watch{
		To: p.Profile.Identity(), Event: "presence", Accept: mcxml.PresenceType,
		Content:  sipua.About(info, sipmsg.Part{Type: mcxml.FilterType, Data: mcxml.Filter(p.ID, p.forAlias)}),
		OnNotify: p.notified,
		OnAnswer: func() {
			if p.waiting {
				p.waiting = false
				p.publication.publish(forever)
			}
		},
		OnEnd: func(cause string, _ *sipmsg.Message) {
			if p.untold = !p.subscription.silent; p.untold {
				p.Note(p.say("the server will not tell us about %s: %s", p.what(), cause).With(core.CueAttention).About(core.TopicAffiliation))
			} else if !p.overdue.Running() {
				p.subscribe()
			}
		},
	})
}

func (p *presence) askAgain() {
	if p.untold || p.pid == "" && !p.subscription.Over() {
		return
	}
	if p.asked++; p.asked == 2 {
		for _, id := range p.missing() {
			p.Note(p.say("the server has not confirmed %s %s, and will be asked again", p.relation(), id).With(core.CueAttention).About(core.TopicAffiliation))
		}
	}
	if p.overdue.StartFor(againAfter); p.subscription.Over() {
		p.subscribe()
	} else if p.subscription.dialog != nil {
		p.subscription.Refresh()
	}
}

func (p *presence) missing() []string {
	return slices.DeleteFunc(slices.Clone(p.wanted), func(id string) bool { return slices.Contains(p.held, id) })
}

// content lists all that is wanted: what it leaves out is given up.
func (p *presence) content() sipua.Content {
	var entries []mcxml.Entry
	if p.pid = p.agent.Token(); p.publication.expires != 0 {
		for _, id := range p.wanted {
			entries = append(entries, mcxml.Entry{ID: id})
		}
	}
	tuple := mcxml.Tuple{ID: p.ID, Groups: entries}
	if p.forAlias {
		tuple = mcxml.Tuple{ID: p.ID, Aliases: entries}
	}
	body := mcxml.Presence{Entity: p.Me(), PID: p.pid, ForAlias: p.forAlias, Tuples: []mcxml.Tuple{tuple}}
	return sipua.About(mcxml.Info{RequestURI: p.Me(), ClientID: p.ID}, sipmsg.Part{Type: mcxml.PresenceType, Data: body.Marshal()})
}

func (p *presence) published(r *sipmsg.Message) {
	switch {
	case transient(r):
	case p.wanted == nil:
		p.pid = ""
	case r.Status < 300:
		p.overdue.StartFor(againAfter)
	default:
		p.refused = true
		p.Refuse(p.say("the server refused %s: %s", p.what(), Explain(r)).About(core.TopicAffiliation))
		p.decided()
	}
}

func (p *presence) decided() {
	p.pid, p.asked = "", 0
	if p.groups.pid == "" && p.aliases.pid == "" && p.settling.Running() {
		p.settled()
	}
}

func (p *presence) notified(in *sipua.Incoming) bool {
	data := in.Part(mcxml.PresenceType)
	if data == nil {
		return false
	}
	body, err := mcxml.ParsePresence(data)
	if err != nil {
		p.Drop(p.say("its presence document cannot be read: %v", err))
		return true
	}
	pending := p.update(body)
	if p.pid == "" || p.waiting || pending || body.PID != p.pid && len(p.held) < len(p.wanted) {
		return true
	}
	for _, id := range p.missing() {
		p.Refuse(p.say("the server did not grant %s %s", p.relation(), id).About(core.TopicAffiliation))
	}
	p.decided()
	return true
}

func (p *presence) relation() string {
	if p.forAlias {
		return "the functional alias"
	}
	return "affiliation to"
}

// update takes what the server says that we hold, and reports whether it is
// still deciding.
func (p *presence) update(body mcxml.Presence) (pending bool) {
	// Some servers name the tuple after the user, not the client.
	tuples := body.Tuples
	if i := slices.IndexFunc(tuples, func(t mcxml.Tuple) bool { return t.ID == p.ID }); i >= 0 {
		tuples = tuples[i : i+1]
	}
	status := map[string]string{}
	for _, t := range tuples {
		for _, e := range slices.Concat(t.Groups, t.Aliases) {
			status[e.ID] = e.Status
		}
	}
	var held []string
	for _, id := range p.wanted {
		s, listed := status[id]
		has, had := listed && (s == "" || s == "affiliated" || s == "activated"), slices.Contains(p.held, id)
		pending = pending || s == "affiliating" || s == "activating"
		switch {
		case has && !had:
			p.Note(p.say("the server confirmed %s %s", p.relation(), id))
		case had && !has:
			p.Note(p.say("the server ended %s %s", p.relation(), id).With(core.CueAttention))
		}
		if has {
			held = append(held, id)
		}
	}
	p.held = held
	return pending
}
