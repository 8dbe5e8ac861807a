package client

import (
	"slices"
	"strings"
	"time"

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

// resubscribeAfter keeps a server that ends each subscription from causing a storm.
const resubscribeAfter = 5 * time.Second

// presence is our affiliations or our functional alias. PUBLISH says what we
// want; only a NOTIFY says what we have.
type presence struct {
	*Client
	forAlias     bool
	wanted, held []string
	// pid marks our latest PUBLISH until a NOTIFY has told its outcome.
	pid, etag                 string
	subscription, publication *sipua.Dialog
	// withdrawal may still be repeating, and must not undo a later PUBLISH.
	withdrawal             *sipua.Dialog
	resubscribe, republish *core.Timer
	// overdue asks again for a NOTIFY that has not come. A server ends a
	// subscription whose NOTIFY is lost, and cannot say so.
	overdue *core.Timer
}

func newPresence(c *Client, forAlias bool) *presence {
	p := &presence{Client: c, forAlias: forAlias}
	p.resubscribe, p.republish = c.Alarm(p.subscribe), c.Alarm(func() { p.publish(forever) })
	p.overdue = c.Alarm(func() {
		if p.pid != "" && p.subscription != nil {
			p.subscribe()
		}
	})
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

func (p *presence) want(ids []string) {
	p.wanted = ids
	p.withdrawal.Abandon()
	if p.subscription == nil {
		p.subscribe()
	}
	p.publish(forever)
}

// repeat publishes again what the server granted, in case it has forgotten.
func (p *presence) repeat() {
	if len(p.held) > 0 {
		p.publish(forever)
	}
}

func (p *presence) withdraw() {
	if p.publication != nil && p.wanted != nil {
		p.unpublish()
	}
}

func (p *presence) unpublish() {
	p.wanted, p.held = nil, nil
	p.publish(0)
	p.publication.Close()
	p.withdrawal, p.publication, p.pid, p.etag = p.publication, nil, "", ""
}

func (p *presence) reset() {
	p.subscription.Abandon()
	p.publication.Abandon()
	core.Stop(p.resubscribe, p.republish, p.overdue)
	p.subscription, p.publication, p.wanted, p.held, p.pid, p.etag = nil, nil, nil, nil, "", ""
}

func (p *presence) subscribe() {
	if p.subscription == nil {
		p.subscription = p.Dial(p.URI, p.Me())
		p.subscription.OnRequest = p.notified
	}
	var info mcxml.Info
	if p.forAlias {
		info.RequestType = "functional-alias-status-determination"
	}
	content := p.eventContent("presence", forever, info, sipmsg.Part{Type: mcxml.FilterType, Data: mcxml.Filter(p.ID, p.forAlias)})
	p.subscription.Request("SUBSCRIBE", content.With("Accept", mcxml.PresenceType).With("Contact", p.Contact()), func(r *sipmsg.Message) {
		if !p.Failed(r) {
			p.renew(p.resubscribe, r)
			return
		}
		p.unsubscribed()
		if r != nil && r.Status != 481 {
			p.resubscribe.Stop()
			p.Note(p.say("the server will not tell us about %s: %s", p.what(), Explain(r)))
		}
	})
}

func (p *presence) unsubscribed() {
	p.subscription.Close()
	p.subscription = nil
	p.resubscribe.StartFor(resubscribeAfter)
}

// renew follows a 2xx: a NOTIFY is due, and a refresh if the server granted less
// than for ever.
func (p *presence) renew(t *core.Timer, r *sipmsg.Message) {
	p.overdue.StartFor(resubscribeAfter)
	if n := sipua.Seconds(r.Get("Expires"), 0); n > 0 && n < forever {
		t.StartFor(Half(n))
	}
}

// publish lists all that is wanted: what it leaves out is given up.
func (p *presence) publish(expires uint64) {
	if p.publication == nil {
		p.publication = p.Dial(p.URI, p.Me())
	}
	p.republish.Stop()
	p.pid = p.agent.Token()
	var entries []mcxml.Entry
	for _, id := range p.wanted {
		entries = append(entries, mcxml.Entry{ID: id})
	}
	tuple := mcxml.Tuple{ID: p.ID, Groups: entries}
	if p.forAlias {
		tuple = mcxml.Tuple{ID: p.ID, Aliases: entries}
	}
	body := mcxml.Presence{Entity: p.Me(), PID: p.pid, ForAlias: p.forAlias, Tuples: []mcxml.Tuple{tuple}}
	content := p.eventContent("presence", expires, mcxml.Info{}, sipmsg.Part{Type: mcxml.PresenceType, Data: body.Marshal()})
	conditional := p.etag != ""
	if conditional {
		content = content.With("SIP-If-Match", p.etag)
	}
	p.publication.Request("PUBLISH", content, func(r *sipmsg.Message) {
		switch {
		case !p.Failed(r):
			p.etag = r.Get("SIP-ETag")
			p.renew(p.republish, r)
		case r == nil:
			p.republish.StartFor(resubscribeAfter)
		case r.Status == 412 && conditional:
			p.etag = ""
			p.publish(expires)
		default:
			p.Refuse(p.say("the server refused %s: %s", p.what(), Explain(r)))
			p.decided()
		}
	})
}

func (p *presence) decided() {
	p.pid = ""
	if p.groups.pid == "" && p.aliases.pid == "" && p.settling.Running() {
		p.settled()
	}
}

func (p *presence) notified(in *sipua.Incoming) {
	if in.Method != "NOTIFY" {
		in.Respond(405, sipua.Content{}.With("Allow", "NOTIFY"))
		return
	}
	in.Respond(200, sipua.Content{})
	if strings.HasPrefix(strings.ToLower(in.Get("Subscription-State")), "terminated") {
		p.unsubscribed()
	}
	data := in.Part(mcxml.PresenceType)
	if data == nil {
		return
	}
	body, err := mcxml.ParsePresence(data)
	if err != nil {
		p.Drop(p.say("its presence document cannot be read: %v", err))
		return
	}
	pending := p.update(body)
	if p.pid == "" || pending || body.PID != p.pid && len(p.held) < len(p.wanted) {
		return
	}
	for _, id := range p.wanted {
		if !slices.Contains(p.held, id) {
			p.Refuse(p.say("the server did not grant %s %s", p.relation(), id))
		}
	}
	p.decided()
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
