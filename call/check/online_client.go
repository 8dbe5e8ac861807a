package check

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"talkaround/call/internal/traffic"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// maxRemembered bounds a client's devices, service URIs and sessions.
const maxRemembered = 16

type clientKey struct {
	address netip.Addr
	user    string
}

// client is one SIP identity at one address.
type client struct {
	party
	// registeredAt stands for the Via of its latest REGISTER, and left is true after it de-registered.
	registeredAt uint64
	left         bool
	// owesToken is true from a REGISTER that was its first frame until a token or a call.
	owesToken bool
	devices   []device
	// services stand for the URIs at which it has reached the server.
	services []uint64
	sessions []session
	receipts int
}

// device is one program that uses the identity, and its client ID.
type device struct {
	key   uint64
	id    string
	frame int
}

// remember adds v to a list of the latest few, in place of any that is the same.
func remember[T any](list []T, v T, same func(T) bool) []T {
	list = slices.DeleteFunc(list, same)
	return append(list[max(len(list)-maxRemembered+1, 0):], v)
}

func (k *client) hasID(id string) bool {
	return slices.ContainsFunc(k.devices, func(d device) bool { return strings.EqualFold(d.id, id) })
}

// withdraws reports whether a REGISTER only asks for, or removes, bindings.
func (m *signal) withdraws() bool {
	return !slices.ContainsFunc(m.All("Contact"), func(contact string) bool {
		expires, has := sipmsg.Param(contact, "expires")
		if !has {
			expires = m.Get("Expires")
		}
		return contact != "*" && expires != "0"
	})
}

// clientRequest judges what a client's request shows outside any call.
func (c *Checker) clientRequest(m *signal, x *exchange) *client {
	o := &c.online
	key := clientKey{m.author(), m.fromURI}
	k, added := o.clients.at(key)
	k.party = party(key)
	if !m.relayed {
		o.sawServer(m.destination)
	}
	if at := o.untagged.byKey[key]; at != nil && added && m.Method != "REGISTER" {
		c.blame(absence, ruleFeatureTags, *at, k.party, "REGISTER", "both MCPTT feature tags in the Contact of a REGISTER",
			"neither tag, and then MCPTT in frame %d; a later REGISTER may have been missed", m.frame)
	}
	c.checkClientID(m, k)
	switch m.Method {
	case "REGISTER":
		k.registeredAt, k.owesToken = sum(m.sentBy()), k.owesToken || added
		if !m.withdraws() {
			c.checkContact(m, k)
		} else if m.Get("Contact") != "" {
			k.left = true
		}
	case "PUBLISH":
		// A refresh shows that the capture began after the client's start.
		k.owesToken = k.owesToken && (m.Get("SIP-If-Match") == "" || len(k.services) > 0)
		k.reached(m.URI)
		c.checkPublish(m, k)
	case "MESSAGE":
		c.checkAlert(m, x, k)
	}
	k.owesToken = k.owesToken && m.info.Lacks("mcptt-access-token")
	if m.info.ClientID != "" && m.Get("Expires") != "0" {
		k.left = false
	}
	return k
}

func (k *client) reached(uri string) {
	id := sum(strings.ToLower(bare(uri)))
	k.services = remember(k.services, id, func(other uint64) bool { return other == id })
}

func (c *Checker) checkContact(m *signal, k *client) {
	if missing := missingTags(m.All("Contact")...); missing != "" {
		c.blame(m.sure(), ruleFeatureTags, m.sighting, k.party, m.Method, "both MCPTT feature tags in the Contact of the "+m.Method, "%s", missing)
	}
}

var uuidURN = regexp.MustCompile(`(?i)^urn:uuid:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

func (c *Checker) checkClientID(m *signal, k *client) {
	id := strings.Clone(keepID(m.info.ClientID))
	if id == "" {
		return
	}
	if !uuidURN.MatchString(id) {
		c.blame(wrong, ruleClientID, m.sighting, k.party, "form", "a client ID of the form urn:uuid:UUID", "%.80q", id)
	}
	// One user may run two programs on one address, each with an ID of its own.
	this := device{sum([2]string{m.sentBy(), m.Get("User-Agent")}), id, m.frame}
	same := func(d device) bool { return d.key == this.key }
	g, i := wrong, slices.IndexFunc(k.devices, same)
	switch {
	case i >= 0 && !m.relayed && m.Get("P-Asserted-Identity") != "":
		g = odd // a gateway may speak for several devices
	case i < 0 && k.left && !k.hasID(id):
		g, i = odd, len(k.devices)-1 // it may have started again on another port
	}
	if i >= 0 && !strings.EqualFold(k.devices[i].id, id) {
		c.blame(g, ruleClientID, m.sighting, k.party, "change", "the client ID of frame "+strconv.Itoa(k.devices[i].frame)+", "+k.devices[i].id, "%.80s", id)
	}
	k.devices = remember(k.devices, this, same)
}

func (c *Checker) checkPublish(m *signal, k *client) {
	event := sipmsg.Token(m.Get("Event"))
	if event != "poc-settings" && event != "presence" {
		return
	}
	expires, err := strconv.ParseUint(m.Get("Expires"), 10, 32)
	if err != nil || expires != 0 && expires != 1<<32-1 {
		c.blame(m.sure(), ruleExpires, m.sighting, k.party, event, "Expires: 4294967295 or 0 in a PUBLISH of "+event, "%s", m.quoted("Expires"))
	}
	if event != "poc-settings" || err == nil && expires == 0 {
		return
	}
	if settings := traffic.OutlineOf(m.Message, mcxml.SettingsType); settings.Present && settings.Lacks("selected-user-profile-index") {
		c.blame(wrong, ruleProfileIndex, m.sighting, k.party, "", "selected-user-profile-index in the settings, as Release 16 has it", "none")
	}
}

func (c *Checker) checkAlert(m *signal, x *exchange, k *client) {
	if m.info.Alert == nil {
		return
	}
	x.receipts = k.receipts
	if location := traffic.OutlineOf(m.Message, mcxml.LocationType); *m.info.Alert && !location.Present && !location.Unread {
		c.blame(wrong, ruleAlertLocation, m.sighting, k.party, "", "a part of type "+mcxml.LocationType+" in an alert", "none")
	}
}
