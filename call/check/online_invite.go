package check

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"talkaround/call/internal/sipua"
	"talkaround/call/internal/traffic"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// session is a group call that a client was in, and may rejoin.
type session struct {
	group    uint64
	identity string
	frame    int
}

// checkFirstInvite judges the INVITE with which a client starts or joins a call.
func (c *Checker) checkFirstInvite(m *signal, k *client) {
	c.checkContact(m, k)
	lacks := func(g ground, what, seen string) {
		c.blame(g, ruleInvite, m.sighting, k.party, what, what+" in the INVITE", "%s", seen)
	}
	accepted := m.All("Accept-Contact")
	if missing := missingTags(accepted...); missing != "" {
		lacks(m.sure(), "an Accept-Contact with each MCPTT feature tag", missing)
	}
	if !m.namesService() {
		lacks(m.sure(), "P-Preferred-Service: "+sipua.Service, m.quoted("P-Preferred-Service"))
	}
	switch kind := strings.ToLower(m.info.SessionType); {
	case m.info.Unread:
	case !m.info.Present:
		lacks(odd, "an mcptt-info part", "none, which is right only for a pre-established session")
	case m.info.Lacks("session-type"):
		lacks(wrong, "session-type", "none")
	case kind == "prearranged" || kind == "chat":
		for _, element := range []string{"mcptt-request-uri", "mcptt-client-id"} {
			if m.info.Lacks(element) {
				lacks(wrong, element, "none")
			}
		}
	case kind == "private":
		if list := traffic.OutlineOf(m.Message, mcxml.ResourceListType); !list.Unread && list.Count("entry") != 1 {
			c.blame(wrong, ruleCallee, m.sighting, k.party, "", "one callee in a resource list", "%d callees", list.Count("entry"))
		}
	}
	if k.owesToken {
		k.owesToken = false
		c.blame(odd, ruleToken, m.sighting, k.party, "", "an access token in a REGISTER or PUBLISH before the first call",
			"none; it may have come before the capture, or the server may ask for none")
	}
}

// checkType judges the indicators of any INVITE of a client's.
func (c *Checker) checkType(m *signal, d *dialog, opens bool) {
	switch i := m.info; {
	case i.Has("imminentperil-ind") && (i.Has("emergency-ind") || i.Has("alert-ind")):
		c.blame(wrong, ruleIndicators, m.sighting, d.client, "peril", "imminentperil-ind without emergency-ind and alert-ind", "it is beside one of them")
	case sipua.IsTrue(i.Emergency) && i.Lacks("alert-ind"):
		c.blame(wrong, ruleIndicators, m.sighting, d.client, "alert", "alert-ind beside a true emergency-ind", "no alert-ind")
	}
	if m.Get("Resource-Priority") != "" {
		return
	}
	g, what := m.sure(), "an upgrade"
	switch {
	case opens && m.raises():
		g, what = odd, "an emergency or imminent peril call"
	case m.raises():
	case opens || !m.lowers():
		return
	case d.raised:
		what = "a cancel"
	default:
		g, what = odd, "a cancel, if this is one" // a refresh may say the same
	}
	c.blame(g, rulePriorityHeader, m.sighting, d.client, what, "a Resource-Priority header in "+what, "none")
}

// uriParameters gives those of a URI that a proxy leaves alone, decoded and in lower case.
func uriParameters(uri string) []string {
	uri, _, _ = strings.Cut(uri, "?")
	if plain, err := url.PathUnescape(uri); err == nil {
		uri = plain
	}
	return slices.DeleteFunc(strings.Split(strings.ToLower(uri[strings.IndexByte(uri, '@')+1:]), ";")[1:], func(p string) bool {
		name, _, _ := strings.Cut(p, "=")
		return slices.Contains([]string{"transport", "alias", "lr", "ob"}, name)
	})
}

// checkRejoin reports whether an INVITE goes to a session, and judges its Request-URI.
func (c *Checker) checkRejoin(m *signal, k *client) bool {
	target, given := strings.ToLower(bare(m.URI)), uriParameters(m.URI)
	i := slices.IndexFunc(k.sessions, func(s session) bool { return s.group == sum(m.info.RequestURI) })
	if i < 0 {
		return false
	}
	s := k.sessions[i]
	wanted := uriParameters(s.identity)
	missing := slices.IndexFunc(wanted, func(p string) bool { return !slices.Contains(given, p) })
	sameBase := target == strings.ToLower(bare(s.identity))
	isGRUU := func(p string) bool { return strings.HasPrefix(p, "gr=") }
	g := wrong
	switch {
	case sameBase && missing < 0:
		return true
	case slices.Contains(k.services, sum(target)) && !slices.ContainsFunc(given, isGRUU):
		return false // an ordinary call; the identity may be the service's URI and a parameter
	case !sameBase && (missing >= 0 || !slices.ContainsFunc(wanted, isGRUU)):
		return false
	case m.relayed:
		return true
	case !sameBase || len(k.services) == 0:
		g = odd
	case slices.ContainsFunc(given, isGRUU):
		g = absence // it may be that of a later call, which the capture missed
	}
	c.blame(g, ruleRejoin, m.sighting, k.party, "identity", fmt.Sprintf("the session identity of frame %d, %s", s.frame, s.identity), "%.200s", m.URI)
	return true
}

// sawSession keeps the identity that a message gives the call.
func (o *online) sawSession(m *signal, d *dialog) {
	k := o.clients.byKey[clientKey(d.client)]
	if identity := m.focus(); k != nil && identity != "" && d.group != sum("") && identity == keepID(identity) && sipmsg.CheckURI(identity) == nil {
		k.sessions = remember(k.sessions, session{d.group, strings.Clone(identity), m.frame}, func(s session) bool { return s.group == d.group })
	}
}
