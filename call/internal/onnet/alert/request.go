package alert

import (
	"talkaround/call/internal/core"
	"talkaround/call/internal/location"
	"talkaround/call/internal/onnet/client"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// request is a MESSAGE of ours, open until it is settled or has failed.
type request struct {
	dialog *sipua.Dialog
	// limit bounds the wait for the receipt.
	limit  *core.Timer
	failed func(cause string)
	// status is that of the final response, once there is one.
	status int
}

func (r *request) open() bool { return r.failed != nil }

func (r *request) stop() {
	if r.open() {
		r.dialog.Abandon()
		r.limit.Stop()
		r.failed = nil
	}
}

func (r *request) fail(cause string) {
	if failed := r.failed; r.open() {
		r.stop()
		failed(cause)
	}
}

// mayAsk refuses a request that cannot go now.
func (m *Machine) mayAsk(r *request, clause string) bool {
	switch {
	case !m.client.NeedOnline(m.Scope, clause):
	case r.open():
		m.Refuse(core.Because(clause, "the server has yet to answer our last cancel"))
	default:
		return true
	}
	return false
}

// send sends a MESSAGE about the group. If taken is not nil the 2xx settles it;
// if it is, the request stays open for the receipt.
func (m *Machine) send(r *request, info mcxml.Info, taken func(), failed func(cause string)) {
	info.RequestURI, info.ClientID, info.Alias = m.Group, m.client.ID, m.client.ActiveAlias()
	content := sipua.About(info)
	if sipua.IsTrue(info.Alert) {
		content.Parts = append(content.Parts, location.Part(m.Location))
	}
	*r = request{failed: failed, limit: m.Alarm(func() { r.fail("the server took the request, but sent no receipt") })}
	r.dialog = m.client.Request("MESSAGE", client.ForService(content), func(response *sipmsg.Message) {
		if response != nil {
			r.status = response.Status
		}
		switch {
		case m.client.Failed(response):
			r.fail(client.Explain(response))
		case taken != nil:
			r.stop()
			taken()
		default:
			r.limit.StartFor(m.Profile.Server.Timeout)
		}
	})
}
