package call_test

import (
	"testing"

	"talkaround/call"
	"talkaround/profile"
)

func TestGroupRightOutranksTheUsers(t *testing.T) {
	a := newWorld(t).add("alice", func(p *profile.Profile) {
		p.Groups[0].DenyEmergency, p.User.UpgradeEmergency = true, profile.UpgradeAllowed
	})
	a.then("alert", "call") // an alert would otherwise make it an emergency call
	a.is("S3", "T2")
	a.then("upgrade emergency")
	a.said(call.EventRefused, "allow_emergency is false")
	a.then("upgrade peril")
	a.is("T3")
}

func TestRaisingACallThatWasFoundIsAnUpgrade(t *testing.T) {
	w := newWorld(t)
	w.add("alice").then("call")
	b := w.add("bob", func(p *profile.Profile) { p.User.UpgradePeril = profile.UpgradeDenied })
	b.then("call peril")
	b.said(call.EventRefused, "user.allow.upgrade_peril is false")
	b.is("S3", "T2")
}

func TestStartingNeedsNoRightToUpgrade(t *testing.T) {
	a := newWorld(t).add("alice", func(p *profile.Profile) { p.User.UpgradeEmergency = profile.UpgradeDenied })
	a.then("call emergency")
	a.is("S3", "T1")
}
