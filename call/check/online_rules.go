package check

import "slices"

// The rules for calls through a server.
var (
	ruleFeatureTags    = Rule{"feature-tags", "24.379 7.2.1, 10.1.1.2.1.1", "The Contact of a REGISTER or INVITE has both MCPTT feature tags"}
	ruleInvite         = Rule{"invite-incomplete", "24.379 10.1.1.2.1.1", "A first INVITE names the service, the session type, the group and the client"}
	ruleClientID       = Rule{"client-id", "24.379 4.10", "The client ID is a UUID URN, and never changes"}
	ruleExpires        = Rule{"publish-expires", "24.379 7.2.1A, 9.2.1.2", "Settings and affiliations are published with Expires 4294967295 or 0"}
	ruleProfileIndex   = Rule{"profile-index", "24.379 7.2.3", "The settings name the selected user profile"}
	ruleRejoin         = Rule{"rejoin", "24.379 10.1.1.2.4.1", "A rejoin is a new dialog to the whole session identity"}
	ruleIndicators     = Rule{"indicators", "24.379 6.3.3.1.17", "An INVITE's emergency, alert and imminent peril indicators go together"}
	rulePriorityHeader = Rule{"resource-priority", "24.379 6.2.8.1.2, 6.2.8.1.12", "An upgrade or its cancel has a Resource-Priority"}
	ruleAlertLocation  = Rule{"alert-location", "24.379 12.1.1.1", "An emergency alert has a location part"}
	ruleCallee         = Rule{"private-callee", "24.379 11.1.1.2.1.1", "A private call's INVITE names one callee"}
	ruleFloorSDP       = Rule{"floor-parameters", "24.380 14.3, 14.5", "An SDP answer keeps to the floor parameters offered, and a later offer has no mc_granted"}
	ruleFloorRequest   = Rule{"floor-request", "24.380 6.2.4.3.5", "A Floor Request keeps to the agreed priority, and has a Location"}
	ruleVoiceRunsOn    = Rule{"voice-after-release", "24.380 6.2.4.5, 6.2.4.7", "A client's voice stops with its Floor Release or BYE"}
	ruleAck            = Rule{"floor-ack", "24.380 6.2.4", "A Floor Ack has the right Source and Message Type"}
	ruleToken          = Rule{"no-access-token", "24.379 7.2", "A client sends an access token before its first call"}
	ruleDecline        = Rule{"decline-warning", "24.379 6.2.3.2", "A call is declined with warning 110"}
	ruleManual         = Rule{"manual-answer", "24.379 10.1.1.2.1.2", "A call that asks for a manual answer waits for the user"}
	ruleUngranted      = Rule{"voice-without-grant", "24.380 6.2.4.4.2, 6.2.4.5.4", "A client sends voice only while it has the floor, with the SSRC granted"}
	ruleAckMissing     = Rule{"floor-ack-missing", "24.380 6.2.4", "A floor message that asks for a Floor Ack gets one"}
	ruleFloorRepeats   = Rule{"floor-repeats", "24.380 11", "A Floor Request or Release is sent at most C101 or C100 times, within 6 s"}
	ruleQueuedGrant    = Rule{"queued-grant-unused", "24.380 6.2.4.9.13", "A grant from the queue is used or released within T132"}
	ruleFloorState     = Rule{"floor-state-missing", "24.380 6.3.5.2.2", "The server tells a new participant whether anyone talks"}
	ruleInfo           = Rule{"info-missing", "24.379 6.3.3.1.18", "The server follows warning 149 with an INFO"}
	ruleReceipt        = Rule{"alert-receipt-missing", "24.379 6.3.3.1.20", "The server confirms an alert, or its cancel, with a MESSAGE"}
)

var onlineRules = []Rule{
	ruleFeatureTags, ruleInvite, ruleClientID, ruleExpires, ruleProfileIndex, ruleToken,
	ruleRejoin, ruleIndicators, rulePriorityHeader, ruleAlertLocation, ruleCallee, ruleDecline, ruleManual,
	ruleFloorSDP, ruleFloorRequest, ruleVoiceRunsOn, ruleUngranted, ruleAck, ruleAckMissing, ruleFloorRepeats, ruleQueuedGrant,
	ruleFloorState, ruleInfo, ruleReceipt,
}

// Server is the User of a finding against an MCPTT server.
const Server = "server"

// OnNetwork reports whether the finding is about MCPTT through a server.
func (f Finding) OnNetwork() bool {
	return slices.ContainsFunc(onlineRules, func(r Rule) bool { return r.Name == f.Rule })
}
