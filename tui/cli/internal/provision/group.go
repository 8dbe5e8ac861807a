package provision

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"talkaround/profile"
)

// The profile has one priority where the standard has two: that of signalling comes first, and wins.
var groupKeys = []mapping{
	{"max_duration", "off-network-maximum-duration", asDuration},
	{"emergency_lapse", "off-network-in-progress-emergency-state-cancellation-timeout", asDuration},
	{"peril_lapse", "off-network-in-progress-imminent-peril-state-cancellation-timeout", asDuration},
	{"priority.basic", "off-network-ProSe-signalling-PPPP", asHex},
	{"priority.basic", "off-network-ProSe-media-PPPP", asHex},
	{"priority.peril", "off-network-ProSe-imminent-peril-call-signalling-PPPP", asHex},
	{"priority.peril", "off-network-ProSe-imminent-peril-call-media-PPPP", asHex},
	{"priority.emergency", "off-network-ProSe-emergency-call-signalling-PPPP", asHex},
	{"priority.emergency", "off-network-ProSe-emergency-call-media-PPPP", asHex},
	{"max_participants", "on-network-max-participant-count", asDecimal},
	{"max_participants", "max-participant-count", asDecimal},
	{"queueing", "off-network-queue-usage", asBool},
}

func (d *draft) readGroups(root *element) {
	for _, e := range root.all("list-service") {
		g := d.member(&d.groups, "group", e.attr("uri"), e)
		if g == nil {
			continue
		}
		if g.hasOwn = true; g.listedAt == nil && d.groups[0].listedAt != nil {
			d.warn(e, "the user profile does not list %s, so the radio may not have this group", g.id)
		}
		g.label(e)
		d.take(g, "address", e, "off-network-IP-multicast-address", d.asAddress)
		d.takeAll(g, e, groupKeys)
		g.fallBack(setting{key: "queueing", value: "false", from: e, comment: "no usable off-network-queue-usage, taken as false"})
		d.take(d.timers, "T230", e, "off-network-hang-timer", asDuration)

		r := d.rulesOf(e, d.readMembers(g, e))
		d.takeRight(g, "allow_emergency", r, "allow-MCPTT-emergency-call")
		d.takeRight(g, "allow_peril", r, "allow-imminent-peril-call")
		d.takeRight(g, "allow_alert", r, "allow-MCPTT-emergency-alert")
		d.readProtection(g, e)

		codecs := e.all("preferred-voice-encodings/encoding")
		if codecs != nil && !slices.ContainsFunc(codecs, func(c *element) bool { return strings.EqualFold(c.attr("name"), "AMR-WB") }) {
			d.warn(codecs[0], "AMR-WB is not among the group's codecs, and talkaround has no other")
		}
	}
}

// asAddress holds every group to the IP family of the first, as a profile must.
func (d *draft) asAddress(s string) (string, error) {
	a, err := netip.ParseAddr(strings.Trim(s, "[]"))
	if err != nil {
		return asText(s) // for the profile's parser to explain
	}
	a = a.Unmap()
	for _, g := range d.groups {
		if other, err := netip.ParseAddr(g.text("address")); err == nil && other.Is4() != a.Is4() {
			first, _ := g.find("address")
			return "", fmt.Errorf("%s is of another IP family than %s, from %s; a profile has one", clip(s), other, first.from)
		}
	}
	return strconv.Quote(a.String()), nil
}

// readMembers reports whether the user is one, as far as can be told.
func (d *draft) readMembers(g *table, group *element) bool {
	me := d.user.text("id")
	var members []string
	entries := group.all("list/entry")
	for _, e := range entries {
		id := withScheme(e.attr("uri"))
		if err := profile.CheckID(id); err != nil {
			d.warn(e, "the member is left out, because its ID %v", err)
			continue
		}
		members = append(members, strconv.Quote(id))
		if id == me {
			d.take(d.user, "floor_priority", e, "user-priority", asDecimal)
		}
	}
	if members == nil {
		return true
	}
	d.set(g, "members", "["+strings.Join(members, ", ")+"]", entries[0].parent, "")
	listed := me == "" || slices.Contains(members, strconv.Quote(me))
	if !listed {
		d.warn(entries[0].parent, "the user %s is not a member of %s", me, g.id)
	}
	return listed
}

func (d *draft) readProtection(g *table, group *element) {
	media, mediaAt := d.protection(group, "protect-media")
	floor, at := d.protection(group, "protect-floor-control-signalling")
	if media != floor {
		d.warn(group, "protect-media is %t and protect-floor-control-signalling is %t; a group key protects both", media, floor)
	}
	if media {
		at = mediaAt
	}
	switch {
	case !media && !floor:
	case at == group:
		g.needKey(at.file + " is silent on protection, and the default is to encrypt")
	default:
		g.needKey(at.String() + " asks for protection")
	}
}

func (t *table) needKey(why string) {
	t.fillIn("gmk", `""`, "the group key, with gmk_id and gmk_rand; without it you send in clear. "+why)
	t.fillIn("gmk_id", `""`, "")
	t.fillIn("gmk_rand", `""`, "")
}

func (d *draft) finishGroups() {
	if d.groups == nil {
		g := &table{name: "group"}
		g.fillIn("id", `"sip:fire-north@example.org"`, "required: no document names a group")
		d.groups = append(d.groups, g)
	}
	usual := profile.Builtin("").Groups[0]
	sharing, example := map[string]int{}, usual.Address
	for _, g := range d.groups {
		address := g.text("address")
		if n := sharing[address]; n > 0 && address != "" {
			g.fallBack(setting{key: "media_port", value: strconv.Itoa(int(usual.MediaPort) + 4*n), comment: "chosen here, since another group has this address"})
		}
		sharing[address]++
		if strings.Contains(address, ":") {
			example = netip.MustParseAddr("ff15::1")
		}
	}
	for _, g := range d.groups {
		for sharing[example.String()] > 0 {
			example = example.Next()
		}
		sharing[example.String()]++
		g.fillIn("address", strconv.Quote(example.String()), "required: the radio's multicast address for the group; through a server, any will do")
		if !g.hasOwn && g.listedAt != nil {
			d.warn(g.listedAt, "no group document was given for %s, so it has talkaround's defaults", g.id)
			g.needKey("No group document was given, and the default is to encrypt")
		}
	}
}
