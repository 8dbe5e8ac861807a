package check

import (
	"net/netip"
	"time"
)

// reply is what a procedure obliges the receiver of a message to send.
type reply struct {
	rule Rule
	// expected names it and what it answers.
	expected string
}

func replying(clause, expected string) *reply { return &reply{ruleReply.citing(clause), expected} }

var (
	toAutomatic = replying("24.379 11.2.2.4.3", "ACCEPT or REJECT in answer to the SETUP REQUEST")
	toManual    = replying("24.379 11.2.2.4.4.1", "RINGING or REJECT in answer to the SETUP REQUEST")
	toRinging   = replying("24.379 11.2.2.4.4.2", "ACCEPT or REJECT before its ringing ends (TFP2)")
	toAccept    = replying("24.379 11.2.2.4.2.8", "ACCEPT ACK in answer to the ACCEPT")
	toRelease   = replying("24.379 11.2.2.4.5.4", "RELEASE ACK in answer to the RELEASE")
	toCancel    = replying("24.379 11.2.3.4.6.5", "CANCEL ACK in answer to the PRIVATE EMERGENCY CALL CANCEL")
	toUpgrade   = &reply{ruleUpgradeIgnored.citing("24.379 11.2.3.4.5.6"), "ACCEPT or REJECT in answer to the emergency SETUP REQUEST"}

	toConfirm     = replying("24.379 10.2.2.4.3", "a GROUP CALL ACCEPT on joining, as the announcement has the confirm mode flag")
	toAlert       = replying("24.379 12.2.3.3", "ALERT ACK in answer to the GROUP EMERGENCY ALERT")
	toAlertCancel = replying("24.379 12.2.3.6", "CANCEL ACK in answer to the GROUP EMERGENCY ALERT CANCEL")

	toRequest        = replying("24.380 7.2.3.5.4", "the talker to answer the Floor Request")
	toPrivateRequest = replying("24.380 7.2.3", "an answer to the Floor Request in its private call")
	toQuery          = replying("24.380 7.2.3.5.8", "the talker to answer the Floor Queue Position Request")
	toPreemption     = &reply{rulePreemption, "the talker to grant the floor to a request of a higher call type or priority"}
	toUnusedGrant    = &reply{ruleTimeLimit.citing("24.380 7.2.3.7"), "a Floor Release or the next Floor Granted, when T233 has run out for the queued user"}
)

// debt is a reply that is owed.
type debt struct {
	by    netip.Addr
	reply *reply
	about uint64
}

// owe blames an address if it has not paid in time for the frame at s.
func (c *Checker) owe(s sighting, d debt, within time.Duration) {
	if _, owed := c.debts[d]; owed || !d.by.IsValid() {
		return
	}
	if c.after(within, func() {
		if frame, owed := c.debts[d]; owed && frame == s {
			delete(c.debts, d)
			c.unpaid(s, d.by, d.reply)
		}
	}) {
		c.debts[d] = s
	}
}

// settle drops debts that were paid, or that no longer stand.
func (c *Checker) settle(by netip.Addr, about uint64, replies ...*reply) {
	for _, r := range replies {
		delete(c.debts, debt{by, r, about})
	}
}

func (c *Checker) unpaid(s sighting, by netip.Addr, r *reply) {
	asker := c.who(s.from)
	s.from = by
	c.find(absence, r.rule, s, r.expected, r.expected, "none after this frame of %s, unless it did not hear that, or the answer was lost", asker)
}
