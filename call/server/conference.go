package server

import (
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clauseConference = "24.379 10.1.3"

	// maxChanges bounds the changes that wait for a slow subscriber, who then
	// gets the whole list instead.
	maxChanges = 16
)

// watcher is a subscription to who is in a call (RFC 4575). A user has one for each call.
type watcher struct {
	call    *groupCall
	user    *user
	dialog  *sipua.Dialog
	version uint32
	// expiry runs until the time until, unless the subscription is for ever.
	expiry *core.Timer
	until  time.Duration
	// One NOTIFY is under way at a time, so that none overtakes another. The
	// changes wait meanwhile, or the whole list is due.
	busy, wholeDue bool
	changes        []mcxml.Participant
}

// subscribeToCall takes a SUBSCRIBE to a session identity. One to the service
// URI finds the group's call, so that a client can ask without starting any.
func (s *Server) subscribeToCall(in *sipua.Incoming) *refusal {
	u, info, no := s.senderAndInfo(in)
	if no != nil {
		return no
	}
	a := &application{Incoming: in, user: u, info: info, rejoin: !s.isService(in.URI)}
	switch unknown := s.locate(a); {
	case unknown != nil && !a.rejoin:
		return unknown
	case unknown != nil:
		return unknown.warn(sipua.WarnNoCall)
	case !isMember(a.group, u):
		return refused(403, clauseConference, "it is not a member of %s", a.group.ID).warn(sipua.WarnMayNotWatch)
	case a.call == nil:
		no = refused(404, clauseConference, "%s has no call", a.group.ID).warn(sipua.WarnNoCall)
		no.content.Parts = []sipmsg.Part{s.board(a.group).statePart(u)}
		return no
	}
	a.call.watcherOf(u).end("")
	w := &watcher{call: a.call, user: u, dialog: in.Accept()}
	w.expiry = s.env.Alarm(func() { w.end(terminated) })
	w.dialog.OnRequest = func(in *sipua.Incoming) {
		if s.heard(u, in.From); in.Method == "SUBSCRIBE" {
			w.renew(in)
		} else {
			s.refuse(in, a.group.ID, notAllowed())
		}
	}
	a.call.watchers = append(a.call.watchers, w)
	w.renew(in)
	return nil
}

// statePart says outright whether the group is in emergency or imminent peril.
func (b *board) statePart(to *user) sipmsg.Part {
	kind := b.standing.kind
	info := mcxml.Info{
		RequestURI: to.id, CallingGroup: b.group.ID,
		Emergency: new(kind == wire.EmergencyGroupCall), Peril: new(kind == wire.ImminentPerilGroupCall),
	}
	if kind.Rank() > 0 {
		info.CallingUser = b.standing.by
	}
	return sipua.InfoPart(info)
}

func (c *groupCall) watcherOf(u *user) *watcher {
	if i := slices.IndexFunc(c.watchers, func(w *watcher) bool { return w.user == u }); i >= 0 {
		return c.watchers[i]
	}
	return nil
}

// renew answers a SUBSCRIBE that begins, refreshes or ends the subscription.
func (w *watcher) renew(in *sipua.Incoming) {
	life := seconds(in.Get("Expires"), time.Hour) // RFC 4575 3.3
	in.Respond(200, w.contact().With("Expires", count(life)))
	if life == 0 {
		w.end(terminated)
		return
	}
	if w.expiry.Stop(); life < forever {
		w.expiry.StartFor(life)
	}
	w.until, w.wholeDue = w.call.env.Mono+life, true
	w.flush()
}

func (w *watcher) contact() sipua.Content {
	return sipua.Content{}.With("Contact", "<"+ownURI(w.call.name, w.dialog.Peer)+">;isfocus")
}

// list tells the subscribers that a participant has come or gone.
func (c *groupCall) list(l *leg, gone bool) {
	if gone && slices.ContainsFunc(c.participants(), func(o *leg) bool { return o.user.id == l.user.id }) {
		return // the user's other client is still there
	}
	for _, w := range c.watchers {
		if w.user == l.user {
			continue // its client knows, and may have forgotten this subscription along with its last leg
		}
		if w.wholeDue = w.wholeDue || len(w.changes) >= maxChanges; !w.wholeDue {
			w.changes = append(w.changes, mcxml.Participant{ID: l.user.id, Alias: l.activeAlias(), Gone: gone})
		}
		w.flush()
	}
}

func (w *watcher) flush() {
	if w.busy || !w.wholeDue && len(w.changes) == 0 {
		return
	}
	state := active
	if w.expiry.Running() {
		state = "active;expires=" + count(w.until-w.call.env.Mono)
	}
	w.busy = true
	w.notify(state, func(response *sipmsg.Message) {
		switch w.busy = false; {
		case response == nil:
			// The subscriber may be in a gap, so it stays while its call leg does.
			if w.wholeDue = true; w.call.legOf(w.user) == nil {
				w.end("")
			}
		case gone(response):
			w.end("")
		default:
			w.flush()
		}
	})
}

// notify sends the whole list if that is due, or else the first change.
func (w *watcher) notify(state string, done func(*sipmsg.Message)) {
	c := w.call
	w.version++
	doc := mcxml.Conference{Entity: c.group.ID, Version: w.version, Partial: !w.wholeDue}
	if doc.Partial {
		doc.Users, w.changes = w.changes[:1], w.changes[1:]
	} else {
		for _, l := range c.participants() {
			if !slices.ContainsFunc(doc.Users, func(p mcxml.Participant) bool { return p.ID == l.user.id }) {
				doc.Users = append(doc.Users, mcxml.Participant{ID: l.user.id, Alias: l.activeAlias()})
			}
		}
		w.wholeDue, w.changes = false, nil
	}
	content := w.contact().With("Event", sipua.ConferenceEvent).With("Subscription-State", state)
	content.Parts = []sipmsg.Part{c.board(c.group).statePart(w.user), {Type: mcxml.ConferenceType, Data: doc.Marshal()}}
	w.dialog.Request("NOTIFY", content, done)
}

// end ends a subscription, which may be nil: with a last NOTIFY in that state,
// or with "" silently.
func (w *watcher) end(state string) {
	if w == nil {
		return
	}
	if w.wholeDue = true; state != "" {
		w.notify(state, nil)
		w.dialog.Close()
	} else {
		w.dialog.Abandon()
	}
	w.expiry.Stop()
	w.call.watchers = without(w.call.watchers, w)
}
