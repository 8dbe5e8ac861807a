package private

import (
	"cmp"
	"net/netip"
	"slices"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/onnet/client"
	"talkaround/call/internal/pck"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Line is what the handset lends its calls.
type Line interface {
	// FreePorts finds media ports for a new call; false means busy.
	FreePorts() (media.Ports, bool)
	// Desk has the keys of private calls.
	Desk() *pck.Desk
	// Answered says that an incoming call is established without the user.
	Answered(*Call)
}

// Calls is a handset's private calls through the server, one for each peer. To
// the client they are one more call.
type Calls struct {
	client *client.Client
	line   Line
	List   []*Call
}

// Attach gives the calls to the client, which must already have its groups'.
func (l *Calls) Attach(c *client.Client, line Line) {
	l.client, l.line = c, line
	c.Add(l)
	c.OnInvite(func(in *sipua.Incoming, info mcxml.Info) bool {
		if info.SessionType == sipua.Private {
			l.Invited(in, info)
		}
		return info.SessionType == sipua.Private
	})
}

// With finds or makes the call with a peer. Tidy drops it if it stays idle.
func (l *Calls) With(peer string) *Call {
	if i := slices.IndexFunc(l.List, func(m *Call) bool { return m.Peer == peer }); i >= 0 {
		return l.List[i]
	}
	l.List = append(l.List, newCall(l.client, l.line, peer))
	return l.List[len(l.List)-1]
}

// Tidy drops the calls that are over.
func (l *Calls) Tidy() {
	l.List = slices.DeleteFunc(l.List, func(m *Call) bool { return !m.Engaged() })
}

// Invited handles the server's INVITE to a private call.
func (l *Calls) Invited(in *sipua.Incoming, info mcxml.Info) {
	caller := cmp.Or(info.CallingUser, sipmsg.URI(in.Get("P-Asserted-Identity")), sipmsg.URI(in.Get("From")), "unknown")
	l.With(core.Shorten(caller, core.MaxID)).invited(in, info)
}

// Engaged reports whether any call is being set up or is running.
func (l *Calls) Engaged() bool { return slices.ContainsFunc(l.List, (*Call).Engaged) }

// Rejoinable is always false: a private call ends when either user leaves.
func (l *Calls) Rejoinable() bool { return false }

func (l *Calls) each(do func(*Call)) {
	for _, m := range l.List {
		if m.Engaged() {
			do(m)
		}
	}
}

// Leave ends every call.
func (l *Calls) Leave() { l.each((*Call).Leave) }

// Proceed sends the INVITEs that waited for the client to be ready.
func (l *Calls) Proceed() { l.each((*Call).proceed) }

// Verify asks whether the server still has each call.
func (l *Calls) Verify() { l.each(func(m *Call) { m.session.Verify() }) }

// ServerGone ends every call.
func (l *Calls) ServerGone() { l.each((*Call).serverGone) }

// Moved follows a change of our own address.
func (l *Calls) Moved(old netip.Addr) { l.each(func(m *Call) { m.session.Moved(old) }) }
