package floor

import "talkaround/call/internal/core"

// Clauses of TS 24.380. What the standard has no procedure for, or no source
// gives the number of, cites Clause.
const (
	Clause         = "24.380 7.2.3"
	clausePriority = "24.380 7.2.1.2"

	// Start-stop
	clauseOriginating = Clause + ".2.2"
	clauseTerminating = Clause + ".2.3"
	clauseCalled      = Clause + ".2.4"
	ClauseListening   = Clause + ".2.9"

	// O: silence
	clauseInactive = Clause + ".3.7"

	// O: has no permission
	clauseFreed = Clause + ".4.3"

	// O: has permission
	clauseJudge    = Clause + ".5.4"
	clausePreempt  = Clause + ".5.7"
	clausePosition = Clause + ".5.8"
	clauseWarning  = Clause + ".5.9"

	// O: pending request
	clauseRetract      = Clause + ".6.5"
	clauseTake         = Clause + ".6.6"
	clauseRequestAgain = Clause + ".6.9"
	clauseContention   = Clause + ".6.10"

	// O: pending granted
	clauseGrantAgain  = Clause + ".7.3"
	clauseGrantUnused = Clause + ".7.5"
	clauseBusy        = Clause + ".7.8"
	clauseHandingOver = Clause + ".7.10"

	// O: queued
	clauseWithdraw   = Clause + ".8.5"
	clauseMissed     = Clause + ".8.7"
	clauseAccept     = Clause + ".8.8"
	clauseAsk        = Clause + ".8.11"
	clauseAskAgain   = Clause + ".8.12"
	clauseUnanswered = Clause + ".8.13"

	// Any state
	clauseReleased = Clause + ".9.2"
)

// byState holds the clauses of an event that several states have a procedure for.
type byState map[core.State]string

var (
	onPress = byState{core.Silence: Clause + ".3.2", core.NoPermission: Clause + ".4.2"}
	onVoice = byState{
		core.Silence: Clause + ".3.3", core.NoPermission: Clause + ".4.6", core.PendingRequest: Clause + ".6.2",
		core.PendingGranted: Clause + ".7.2", core.Queued: Clause + ".8.2",
	}
	onTaken        = byState{core.Silence: Clause + ".3.6", core.PendingRequest: Clause + ".6.11"}
	onGrantToOther = byState{
		core.Silence: Clause + ".3.4", core.NoPermission: Clause + ".4.5", core.PendingRequest: Clause + ".6.8",
		core.Queued: Clause + ".8.9",
	}
	onGrant    = byState{core.PendingRequest: Clause + ".6.7", core.Queued: Clause + ".8.6"}
	onDeny     = byState{core.PendingRequest: Clause + ".6.4", core.Queued: Clause + ".8.4"}
	onPosition = byState{core.PendingRequest: Clause + ".6.3", core.Queued: Clause + ".8.3"}
	onT203     = byState{core.NoPermission: Clause + ".4.4", core.Queued: Clause + ".8.10"}
)

// byQueue holds the clauses of an event that ends a turn.
type byQueue struct{ empty, waiting string }

var (
	onRelease = byQueue{Clause + ".5.5", Clause + ".5.6"}
	onT207    = byQueue{Clause + ".5.11", Clause + ".5.10"}
	onT233    = byQueue{Clause + ".7.7", Clause + ".7.6"}
)

func (c byState) in(s core.State) string {
	if clause, ok := c[s]; ok {
		return clause
	}
	return Clause
}

func (c byQueue) with(q queue) string {
	if len(q) == 0 {
		return c.empty
	}
	return c.waiting
}

func because(format string, args ...any) core.Why { return core.Because(Clause, format, args...) }
