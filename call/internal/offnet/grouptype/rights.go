package grouptype

import (
	"talkaround/call/internal/core"
	"talkaround/wire"
)

// MayRaise reports whether the user may ask for a type, and refuses if not.
// On-network calls have the same rights.
func MayRaise(s core.Scope, t wire.CallType, clause string) bool {
	allow := s.Profile.User.Allow
	right := allow.Emergency && t == wire.EmergencyGroupCall || allow.Peril && t == wire.ImminentPerilGroupCall
	return t == wire.BasicGroupCall || s.Allowed(right, t.Word(), "raise an "+Words(t), clause)
}

// OfNewCall is the type that a call starts with: the one asked for, or emergency
// while the user's alert is up on its group.
func OfNewCall(s core.Scope, asked wire.CallType) wire.CallType {
	if s.Alerting(s.Group) && s.Profile.User.Allow.Emergency {
		return wire.EmergencyGroupCall
	}
	return asked
}

// MayCancel reports whether a call of the present type, set by a user, has
// type t to cancel and we may cancel it, and refuses if not.
func MayCancel(s core.Scope, t, present wire.CallType, setBy, clause string) bool {
	if present != t {
		s.Refuse(core.Because(clause, "no %s to cancel: the call is %s", Words(t), Words(present)))
		return false
	}
	allow := s.Profile.User.Allow
	right := allow.CancelEmergency && t == wire.EmergencyGroupCall || allow.CancelPeril && t == wire.ImminentPerilGroupCall
	whose := "another's"
	if setBy != "" {
		whose = core.Name(setBy).String() + "'s"
	}
	return setBy == s.Me() || s.Allowed(right, "cancel_"+t.Word(), "cancel "+whose+" "+Words(t), clause)
}
