package alert

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire/mcxml"
)

// maxPatience is how long an alert waits for the server before it also goes
// out off-network.
const maxPatience = 2 * time.Second

// own is our alert's standing with the server, to which one request goes at a time.
type own struct {
	// sent is the request under way, and raising tells which of the two it is.
	sent    request
	raising bool
	// current is true while the server has our alert as it is now. reached is
	// true while it may have one, so that a cancel must go there.
	current, reached bool
	// cancelling is true from the user's cancel until the server has settled it.
	cancelling bool
	// receiptDue is true until the receipt for a raise has come.
	receiptDue bool
	// stalled holds requests back after a failure, until the user or the coverage acts.
	stalled  bool
	patience *core.Timer
}

// Raise raises our alert: through the server if that is there, and off-network
// if it is not or if direct is true.
func (m *Machine) Raise(direct bool) {
	switch {
	case !m.usable:
		was := m.list.Up()
		if m.list.Raise(); was || !m.list.Up() {
			return
		}
		if m.cancelling = false; m.client.State == core.OutOfCoverage {
			m.list.Note(core.Because(clauseRaise, "out of coverage: our alert goes out off-network, and to the server once that is back").With(core.CueAttention))
		}
		return
	case m.list.Up() && (m.cancelling || m.stalled):
		m.Note(core.Because(clauseRaise, "sending our alert to the server again"))
	case m.list.MayRaise(m.Scope, clauseRaise):
		m.list.Begin(m.Scope, core.Because(clauseRaise, "we raised an emergency alert through the server"))
	default:
		return
	}
	m.cancelling, m.stalled, m.current = false, false, false
	m.patience.StartFor(min(maxPatience, m.Profile.Server.Timeout))
	if direct {
		m.fallBack("PTT is in an off-network call")
	}
	m.pursue()
}

// Moved tells the server of a new location, if our alert is up.
func (m *Machine) Moved() { m.current = false }

// Cancellable reports whether Cancel has anything to do.
func (m *Machine) Cancellable() bool { return m.list.Up() || m.reached }

// Cancel ends our alert in every mode in which it went out. If the server has
// it and can be asked, it stands until the server's receipt.
func (m *Machine) Cancel() {
	if !m.reached {
		m.list.Cancel()
		return
	}
	if !m.list.MayCancel(m.Scope, clauseCancel) {
		return
	}
	m.cancelling, m.stalled = true, false
	m.patience.Stop()
	if ours := m.list.Ours(); ours != nil && (!m.usable || !ours.Relayed) {
		m.endAhead()
	} else {
		m.Note(core.Because(clauseCancel, "asking the server to cancel our alert"))
	}
	if m.list.Up() {
		m.list.Withdraw()
	}
	m.pursue()
}

// endAhead ends our alert before the server has agreed.
func (m *Machine) endAhead() {
	m.list.End(m.list.Scope, core.Because(clauseCancel, "we cancelled our alert; the server may still have it, and is told as soon as it answers"))
}

func (m *Machine) pursue() {
	if m.stalled || m.sent.open() || !m.client.Ready() {
		return
	}
	switch {
	case m.cancelling:
		m.raising = false
		m.send(&m.sent, mcxml.Info{Alert: new(false)}, nil, m.notCancelled)
	case m.list.Up() && !m.current:
		before := m.reached
		m.raising, m.current, m.reached, m.receiptDue = true, true, true, true
		m.list.Ours().Location = m.Location.String()
		m.send(&m.sent, mcxml.Info{Alert: new(true)}, m.taken, func(cause string) {
			if m.sent.status >= 300 && m.sent.status != 408 && !before {
				m.reached, m.cancelling = false, false
			}
			m.notRaised(cause)
		})
	}
}

func (m *Machine) taken() {
	m.patience.Stop()
	if ours := m.list.Ours(); ours != nil {
		ours.Relayed = true
		m.Note(core.Because(clauseRaise, "the server took our alert"))
	}
}

func (m *Machine) notRaised(cause string) {
	m.receiptDue, m.current = false, false
	if m.list.Up() && !m.cancelling {
		m.stalled = true
		m.fallBack("the server did not take it")
		m.Refuse(core.Because(clauseRaise, "the server did not take our alert, which is up off-network: %s", cause).With(core.CueDeny))
	}
}

func (m *Machine) notCancelled(cause string) {
	if m.cancelling {
		m.stalled = true
		m.Refuse(core.Because(clauseCancel, "our alert may still stand at the server: %s", cause).With(core.CueDeny))
	}
	// After a refusal the alert is plainly up, whatever becomes of the coverage.
	if m.sent.status == 403 && m.list.Up() {
		m.cancelling = false
	}
}

// fallBack sends our alert off-network, unless it already goes there.
func (m *Machine) fallBack(cause string) {
	if ours := m.list.Ours(); ours != nil && !ours.Direct && !m.cancelling {
		m.list.Note(core.Because(clauseRaise, "our alert goes out off-network: %s", cause).With(core.CueAttention))
		m.list.Transmit()
	}
}

func (m *Machine) serverGone() {
	if m.cancelling && m.list.Up() {
		m.endAhead()
	}
	m.fallBack("we are " + string(m.client.State))
}

// confirmed takes a receipt, which says whether our alert is up at the server.
func (m *Machine) confirmed(up bool) {
	cancelSent := m.sent.open() && !m.raising
	switch {
	case up && cancelSent && (m.sent.status != 0 || !m.receiptDue):
		m.sent.status = 403
		m.sent.fail("its receipt says that it keeps the alert")
	case up:
		m.shown()
		m.Note(core.Because(clauseRaise, "the server's receipt confirms our alert"))
	case cancelSent || m.cancelling:
		m.settle(core.Because(clauseCancel, "we cancelled our alert, and the server has confirmed it"))
	case m.receiptDue && m.list.Up():
		m.sent.stop()
		m.reached, m.list.Ours().Relayed = false, false
		m.notRaised("its receipt says that no alert is up")
	default:
		m.Note(core.Because(clauseCancel, "the server's receipt says that it has no alert of ours"))
	}
	m.receiptDue = false
}

// shown takes the server's word that it has our alert, even if its 200 was lost.
func (m *Machine) shown() {
	if ours := m.list.Ours(); ours != nil && !m.cancelling {
		ours.Relayed, m.reached = true, true
		m.patience.Stop()
	}
}

// settle takes it that the server has no alert of ours.
func (m *Machine) settle(why core.Why) {
	again := !m.cancelling && m.sent.open() && !m.raising // the user raised it anew meanwhile
	m.sent.stop()
	m.reached, m.current, m.cancelling, m.stalled = false, false, false, false
	switch {
	case again && m.list.Up():
		m.list.Ours().Relayed = false
	case m.list.Up():
		m.list.End(m.Scope, why)
	default:
		m.Note(why)
	}
}

// cancelledBy takes word that our alert was cancelled, and reports whether we had one.
func (m *Machine) cancelledBy(user string) bool {
	switch {
	case !m.Cancellable():
		return false
	case user != m.Me():
		m.settle(core.Because(clauseReceive, "%s cancelled our alert through the server", core.Name(user)).With(core.CueAttention))
	default:
		m.settle(core.Because(clauseReceive, "the server says that our alert is cancelled"))
	}
	return true
}

// adopt takes an alert in our name, such as one from before a restart, so that
// the user sees it and can cancel it.
func (m *Machine) adopt() {
	if m.Cancellable() {
		m.shown()
		m.Note(core.Because(clauseReceive, "the server has our alert"))
		return
	}
	m.list.Begin(m.Scope, core.Because(clauseReceive, "the server has an emergency alert of ours that still stands"))
	m.list.Ours().Relayed, m.reached, m.current = true, true, true
}
