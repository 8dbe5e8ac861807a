package grouptype

import (
	"talkaround/call/internal/core"
	"talkaround/profile"
	"talkaround/wire"
)

// MayStart reports whether the user may ask for a call of a type on a group,
// and refuses if not. On-network calls have the same rights.
func MayStart(s core.Scope, g *profile.Group, t wire.CallType, clause string) bool {
	if t == wire.BasicGroupCall {
		return true
	}
	allow := s.Profile.User.Allow
	right := allow.Emergency && t == wire.EmergencyGroupCall || allow.Peril && t == wire.ImminentPerilGroupCall
	return groupAllows(s, g, t, clause) && s.Allowed(right, t.Word(), "raise an "+Words(t), clause)
}

// MayUpgrade is MayStart for a call that is running.
func MayUpgrade(s core.Scope, g *profile.Group, t wire.CallType, clause string) bool {
	right := s.Profile.User.UpgradePeril
	if t == wire.EmergencyGroupCall {
		right = s.Profile.User.UpgradeEmergency
	}
	if right == profile.UpgradeAsStart {
		return MayStart(s, g, t, clause)
	}
	return groupAllows(s, g, t, clause) &&
		s.Allowed(right == profile.UpgradeAllowed, "upgrade_"+t.Word(), "upgrade a call to "+Words(t), clause)
}

func groupAllows(s core.Scope, g *profile.Group, t wire.CallType, clause string) bool {
	denied := g.DenyEmergency && t == wire.EmergencyGroupCall || g.DenyPeril && t == wire.ImminentPerilGroupCall
	if denied {
		s.Refuse(core.Because(clause, "group %s allows no %s call: its allow_%s is false", g.Name, Words(t), t.Word()))
	}
	return !denied
}

// OfNewCall is the type that a call starts with: the one asked for, or emergency
// while the user's alert is up on its group.
func OfNewCall(s core.Scope, g *profile.Group, asked wire.CallType) wire.CallType {
	if s.Alerting(s.Group) && s.Profile.User.Allow.Emergency && !g.DenyEmergency {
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
