package conference

import (
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/onnet/client"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const maxProbe = 2 * time.Second

// Finding is the outcome of a probe.
type Finding string

// The findings.
const (
	Asking  Finding = "asking"
	Running Finding = "call"
	NoCall  Finding = "no call"
	// Untold is of a server that answers neither way.
	Untold Finding = "untold"
)

type probe struct {
	// Finding is empty before a probe, and once we have been in a call since.
	Finding Finding
	asking  *client.Subscription
	limit   *core.Timer
}

// Probe asks whether the group has a call, which an INVITE would start if it had
// none. The standard subscribes only to a session identity; having none, we try
// the service URI. learn gets any mcptt-info of the answer, unless we are in the call.
func (r *Roster) Probe(learn func(mcxml.Info) bool) {
	if !r.client.NeedOnline(r.Scope, clause) {
		return
	}
	hear := func(m *sipmsg.Message) {
		// The answer may be older than what a call has told us meanwhile.
		if r.call.State != core.S3 {
			info, _ := mcxml.ParseInfo(m.Part(mcxml.InfoType))
			learn(info)
		}
	}
	r.asking.Stop()
	r.Finding = Asking
	r.limit.StartFor(min(maxProbe, r.Profile.Server.Timeout))
	r.asking = r.subscribe("", func(in *sipua.Incoming) bool {
		doc, err := mcxml.ParseConference(in.Part(mcxml.ConferenceType))
		if err != nil {
			return false
		}
		if hear(in.Message); slices.ContainsFunc(doc.Users, func(u mcxml.Participant) bool { return !u.Gone }) {
			r.conclude(Running, "")
		} else {
			r.conclude(NoCall, "")
		}
		return true
	}, func(cause string, refusal *sipmsg.Message) {
		if refusal == nil || !sipua.WarnNoCall.In(refusal) {
			r.conclude(Untold, cause)
			return
		}
		hear(refusal)
		r.conclude(NoCall, "")
	})
}

func (r *Roster) conclude(f Finding, cause string) {
	r.asking.Stop()
	r.limit.Stop()
	switch r.Finding = f; f {
	case Running:
		r.Note(core.Because(clause, "the server has a call on %s", r.call.Config.Name))
	case NoCall:
		r.Note(core.Because(clause, "the server has no call on %s", r.call.Config.Name))
	default:
		r.Note(core.Because(clause, "the server does not say whether %s has a call: %s", r.call.Config.Name, cause))
	}
}
