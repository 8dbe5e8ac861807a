// Package conference follows who is in a group's call through a server, by the
// conference event package (TS 24.379 10.1.3, RFC 4575).
package conference

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/onnet/client"
	"talkaround/call/internal/onnet/group"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clause       = "24.379 10.1.3"
	clauseJoiner = "23.379 10.6.2.3.1.1.5"

	maxMembers = 512
	// sameJoin is how far apart a NOTIFY and an INFO may tell of one arrival.
	sameJoin = 5 * time.Second
)

// Member is a participant of the call.
type Member struct {
	User, Alias string
	// fresh is the time until which an INFO about this user is old news.
	fresh time.Duration
}

func (m Member) String() string { return group.As(m.User, m.Alias) }

// Roster is who is in one group's call.
type Roster struct {
	core.Scope
	client *client.Client
	call   *group.Call
	// Members is empty unless the server tells.
	Members []Member
	probe

	subscription *client.Subscription
	// identity is the session that we subscribed to, or "".
	identity string
	// version is that of the last document, which came in the dialog of callID.
	version uint32
	callID  string
}

// New makes the roster of a call.
func New(c *client.Client, call *group.Call) *Roster {
	r := &Roster{Scope: call.Scope, client: c, call: call}
	r.limit = c.Alarm(func() { r.conclude(Untold, "it sent no list of participants") })
	return r
}

// Follow subscribes for as long as we are in the call.
func (r *Roster) Follow() {
	identity := ""
	if r.call.State == core.S3 {
		identity = r.call.Identity()
	}
	if identity == r.identity {
		return
	}
	r.subscription.Stop()
	r.identity, r.Members, r.callID = identity, nil, ""
	if r.Finding != Asking {
		r.Finding = ""
	}
	if identity != "" {
		r.subscription = r.subscribe(identity, r.notified, r.over)
	}
}

func (r *Roster) subscribe(target string, notified func(*sipua.Incoming) bool, over func(string, *sipmsg.Message)) *client.Subscription {
	info := mcxml.Info{RequestURI: r.Group, ClientID: r.client.ID}
	return r.client.Subscribe(client.Watch{
		Target: target, Event: sipua.ConferenceEvent, Accept: mcxml.ConferenceType, OnNotify: notified, OnEnd: over,
		Content: sipua.About(info).RequireService(),
	})
}

func (r *Roster) over(cause string, _ *sipmsg.Message) {
	r.Members, r.callID = nil, ""
	r.Note(core.Because(clause, "the server does not list who is in the call: %s", cause))
}

// notified follows RFC 4575 4.6.
func (r *Roster) notified(in *sipua.Incoming) bool {
	doc, err := mcxml.ParseConference(in.Part(mcxml.ConferenceType))
	if err != nil {
		return false
	}
	first, numbered := r.callID == "", r.callID == in.Get("Call-ID") && doc.Version != 0
	if numbered && (doc.Version < r.version || doc.Version == r.version && doc.Partial) {
		r.Drop(core.Because("RFC 4575 4.6", "its version is %d, and we have had %d", doc.Version, r.version))
		return true
	}
	missed := doc.Partial && (first || numbered && doc.Version > r.version+1)
	r.version, r.callID = doc.Version, in.Get("Call-ID")
	if doc.Deleted {
		r.Members = nil
		return true
	}
	if !doc.Partial {
		for _, m := range r.Members {
			if !slices.ContainsFunc(doc.Users, func(u mcxml.Participant) bool { return u.ID == m.User }) {
				doc.Users = append(doc.Users, mcxml.Participant{ID: m.User, Gone: true})
			}
		}
	}
	// Those on the first whole list were there before us.
	for _, u := range doc.Users {
		r.change(u, doc.Partial || !first)
	}
	if first && !doc.Partial {
		r.Note(core.Because(clause, "in the call: %s", list(r.Members)))
	}
	if missed {
		r.subscription.Refresh()
	}
	return true
}

func list(members []Member) string {
	var names []string
	for _, m := range members {
		names = append(names, m.String())
	}
	return core.Shorten(cmp.Or(strings.Join(names, ", "), "nobody"), 400)
}

func (r *Roster) index(user string) int {
	return slices.IndexFunc(r.Members, func(m Member) bool { return m.User == user })
}

func (r *Roster) change(u mcxml.Participant, news bool) {
	m := Member{User: u.ID, Alias: core.Shorten(u.Alias, core.MaxID)}
	news = news && m.User != r.Me()
	switch i := r.index(m.User); {
	case u.Gone && i >= 0:
		if news {
			r.Note(core.Because(clause, "%s left the call", r.Members[i]))
		}
		r.Members = slices.Delete(r.Members, i, i+1)
	case i >= 0:
		r.Members[i].Alias = m.Alias
	case !u.Gone && len(m.User) <= core.MaxID && len(r.Members) < maxMembers:
		if news {
			m.fresh = r.Mono + sameJoin
			r.Note(core.Because(clause, "%s joined the call", m).About(core.TopicJoined))
		}
		r.Members = append(r.Members, m)
	}
}

// Hear takes the INFO "participant-joined", by which our lab server tells a
// member who has not subscribed, and reports whether this is one.
func (r *Roster) Hear(info mcxml.Info) bool {
	if info.RequestType != sipua.ParticipantJoined {
		return false
	}
	m := Member{User: core.Shorten(cmp.Or(info.CallingUser, "someone"), core.MaxID), Alias: core.Shorten(info.Alias, core.MaxID)}
	if i := r.index(m.User); i >= 0 && r.Mono < r.Members[i].fresh {
		r.Members[i].fresh = 0
		return true
	}
	r.Note(core.Because(clauseJoiner, "%s joined the call", m).About(core.TopicJoined))
	if r.callID != "" && info.CallingUser != "" {
		r.change(mcxml.Participant{ID: m.User, Alias: m.Alias}, false)
	}
	return true
}
