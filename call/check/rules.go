package check

import "slices"

var (
	ruleMalformed      = Rule{"malformed", "24.379 15", "Every frame can be decoded"}
	ruleReserved       = Rule{"reserved-value", "24.379 15", "No field has a reserved value, or a call type of another kind of call"}
	ruleTTL            = Rule{"ttl", "24.379 10.2.1.1.1", "MONP is sent with a time to live of 255"}
	ruleDecimal        = Rule{"decimal-identifier", "24.379 15", "Optional elements have the hexadecimal identifiers"}
	ruleSDP            = Rule{"sdp", "24.379 10.2.1.1.2", "The SDP has the prescribed lines and the right kind of address"}
	ruleSDPChanged     = Rule{"sdp-changed", "24.379 10.2.2.4.4", "Members repeat the originator's SDP unchanged"}
	ruleProbeCount     = Rule{"probe-count", "24.379 10.2.2.4.2", "A caller probes for TFG1 before it starts a call"}
	ruleProbeSpacing   = Rule{"probe-spacing", "24.379 10.2.2.4.2", "Probes are TFG3 apart"}
	ruleUnanswered     = Rule{"probe-unanswered", "24.379 10.2.2.4.2", "A member of a running call answers a probe"}
	ruleAnnouncement   = Rule{"announcement-spacing", "24.379 10.2.2.4.4", "A call is announced every 2/3 to 4/3 of its refresh interval"}
	ruleEndCount       = Rule{"end-count", "24.379 10.2.3.4.8", "An END is sent CFG11 or CFG12 times"}
	ruleEndSpacing     = Rule{"end-spacing", "24.379 10.2.3.4.8", "ENDs are TFG11 or TFG12 apart"}
	ruleWrongWinner    = Rule{"merge-wrong-winner", "24.379 10.2.2.4.6.1", "A member moves only to a call that wins the merge"}
	ruleNoMerge        = Rule{"merge-missing", "24.379 10.2.2.4.6.1", "Two calls of one group become one"}
	ruleChangeTime     = Rule{"change-time", "24.379 10.2.3.4.7.2", "A change of type has a later change time"}
	ruleOutlived       = Rule{"emergency-too-long", "24.379 10.2.3.4.1.1", "An emergency or imminent peril lapses at its limit"}
	ruleStale          = Rule{"stale-emergency", "24.379 10.2.3.4.7.2", "An emergency or imminent peril that was ended is not announced again"}
	ruleSkew           = Rule{"clock-skew", "24.379 10.2.3.4.1.1", "The times in frames agree with the observer's clock"}
	ruleTwoTalkers     = Rule{"two-talkers", "24.380 7.1", "One user talks at a time"}
	ruleNoFloor        = Rule{"voice-without-floor", "24.380 7.2.3", "Voice follows a Floor Taken or Floor Granted, and stops with the floor"}
	ruleTalkLimit      = Rule{"talk-too-long", "24.380 7.2.3", "A talk burst ends after T206 and T207"}
	ruleRepeatCount    = Rule{"repeat-count", "24.379 11.2, 24.380 7.2.3", "An unanswered request is sent as often as its counter says"}
	ruleRepeatSpacing  = Rule{"repeat-spacing", "24.379 10.3, 11.2, 12.2, 24.380 7.2.3", "The repeats of a request, a broadcast or an alert are their timer apart"}
	ruleReply          = Rule{"reply-missing", "24.379 10.2, 11.2, 12.2, 24.380 7.2.3", "A message that must be answered is answered"}
	ruleTimeLimit      = Rule{"time-limit", "24.379 10.2, 10.3, 11.2, 12.2, 24.380 7.2.3", "A call, a ringing, an alert or a turn lasts as long as its timer says"}
	ruleEarlyLapse     = Rule{"lapse-too-early", "24.379 10.2.3.4.1.1", "An emergency or imminent peril lasts until its limit, or until it is cancelled"}
	ruleUpgradeIgnored = Rule{"upgrade-ignored", "24.379 10.2.3.4.7.2", "A member follows an upgrade"}
	ruleUnrequested    = Rule{"floor-not-requested", "24.380 7.2.3.6.6", "A Floor Taken follows Floor Requests"}
	rulePreemption     = Rule{"preemption-ignored", "24.380 7.2.3.5.7", "A talker gives way to a higher priority"}
)

var rules = []Rule{
	ruleMalformed, ruleReserved, ruleTTL, ruleDecimal, ruleSDP, ruleSDPChanged,
	ruleProbeCount, ruleProbeSpacing, ruleUnanswered, ruleAnnouncement, ruleEndCount, ruleEndSpacing,
	ruleWrongWinner, ruleNoMerge, ruleChangeTime, ruleUpgradeIgnored, ruleOutlived, ruleEarlyLapse, ruleStale, ruleSkew,
	ruleReply, ruleRepeatCount, ruleRepeatSpacing, ruleTimeLimit,
	ruleTwoTalkers, ruleNoFloor, ruleUnrequested, rulePreemption, ruleTalkLimit,
}

// Rules lists what is checked.
func Rules() []Rule { return slices.Concat(rules, onlineRules) }

// citing gives the rule with the clause of the procedure at hand.
func (r Rule) citing(clause string) Rule {
	r.Clause = clause
	return r
}
