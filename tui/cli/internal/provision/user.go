package provision

import (
	"cmp"
	"strconv"
	"strings"
)

var userRights = []struct {
	key, element string
	offNetwork   bool // a profile for use with a server alone need not give it
}{
	{"emergency", "allow-emergency-group-call", false},
	{"peril", "allow-imminent-peril-call", false},
	{"upgrade_emergency", "allow-off-network-group-call-change-to-emergency", true},
	{"upgrade_peril", "allow-imminent-peril-change", true},
	{"cancel_emergency", "allow-cancel-group-emergency", false},
	{"cancel_peril", "allow-cancel-imminent-peril", false},
	{"private", "allow-private-call", false},
	{"private_auto", "allow-automatic-commencement", false},
	{"private_manual", "allow-manual-commencement", false},
	{"private_emergency", "allow-emergency-private-call", false},
	{"cancel_private_emergency", "allow-cancel-private-emergency-call", false},
	{"alert", "allow-activate-emergency-alert", false},
	{"cancel_alert", "allow-cancel-emergency-alert", false},
}

const sharedID = "beside the radio that has this ID, use another"

func (d *draft) readUserProfile(root *element) {
	id, at := root.attr("XUI-URI"), root
	if !isUserID(id) {
		id = ""
	}
	if given := root.all("Common/MCPTTUserID/uri-entry"); given != nil {
		id, at = given[0].Text, given[0]
	}
	if kept, ok := d.user.find("id"); ok && id != "" && withScheme(id) != d.user.text("id") {
		d.warn(at, "conflict: this is the profile of another user, %s, so none of it was used; %s is kept, from %s", clip(id), kept.value, kept.from)
		return
	}
	if id != "" {
		d.set(d.user, "id", strconv.Quote(withScheme(id)), at, sharedID)
	}
	for _, status := range root.all("Status") {
		if !d.flag(status, true) {
			d.warn(status, "the operator has disabled this profile")
		}
	}
	d.take(d.user, "organization", root, "Common/MissionCriticalOrganization", asText)
	d.readUserRights(root)

	for _, entry := range root.all("Common/PrivateCall/PrivateCallList/PrivateCallURI") {
		if id := entry.text("uri-entry"); withScheme(id) == d.user.text("id") {
			d.warn(entry, "the contact is left out, because it is the user")
		} else if c := d.member(&d.contacts, "contact", id, entry); c != nil {
			c.label(entry)
			c.fillIn("address", `"192.0.2.11"`, "only to call them off-network before you have heard them")
		}
	}
	for _, list := range []string{"OffNetwork/MCPTTGroupInfo", "OnNetwork/MCPTTGroupInfo", "OnNetwork/ImplicitAffiliations"} {
		for _, entry := range root.all(list + "/entry") {
			if g := d.member(&d.groups, "group", entry.text("uri-entry"), entry); g != nil {
				g.listedAt = cmp.Or(g.listedAt, entry)
				g.label(entry)
			}
		}
	}
}

func (d *draft) readUserRights(root *element) {
	r := d.rulesOf(root, true)
	if r.actions == nil {
		d.warn(root, "gives the user no rights, so all are taken as denied; change [user.allow] if the radio has them")
	}
	serverOnly := root.all("OffNetwork") == nil && root.all("OnNetwork") != nil
	for _, right := range userRights {
		if _, at := d.right(r, right.element); at != nil || !right.offNetwork || !serverOnly {
			d.takeRight(d.allow, right.key, r, right.element)
		}
	}
	d.takeRight(d.private, "fail_restrict", r, "allow-failure-restriction")
	if granted, at := d.right(r, "allow-offnetwork"); at != nil && !granted {
		d.warn(at, "the radio may not work off-network; talkaround has no such bar")
	}
	for _, name := range []string{"allow-private-call-media-protection", "allow-private-call-floor-control-protection"} {
		if granted, at := d.right(r, name); granted {
			d.keys.fillIn("folder", `"keys"`, "the folder of your KMS documents, since private calls may be protected ("+at.String()+")")
		}
	}
}

// readDefaultUser reads an attribute that names the user in some documents, and a file in others.
func (d *draft) readDefaultUser(root *element) {
	for _, e := range root.all("Default-user-profile") {
		if id := e.attr("User-ID"); isUserID(id) {
			d.set(d.user, "id", strconv.Quote(withScheme(id)), e, sharedID)
		} else {
			e.used = false
		}
	}
}

func isUserID(s string) bool {
	scheme, _, _ := strings.Cut(strings.ToLower(withScheme(s)), ":")
	return scheme == "sip" || scheme == "sips" || scheme == "tel"
}
