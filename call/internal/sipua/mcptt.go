package sipua

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"talkaround/call/internal/core"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// LabServer is the Server header with which the lab server accepts a REGISTER.
const LabServer = "talkaround-lab"

// The names by which a server tells who is in a call: the event package of RFC
// 4575, and the request-type of the lab server's own INFO.
const (
	ConferenceEvent   = "conference"
	ParticipantJoined = "participant-joined"
)

// InfoPart is mcptt-info as a part of a body.
func InfoPart(info mcxml.Info) sipmsg.Part {
	return sipmsg.Part{Type: mcxml.InfoType, Data: info.Marshal()}
}

// About is a body that begins with mcptt-info.
func About(info mcxml.Info, more ...sipmsg.Part) Content {
	return Content{Parts: append([]sipmsg.Part{InfoPart(info)}, more...)}
}

// IsTrue reports whether an indicator is present and true.
func IsTrue(indicator *bool) bool { return indicator != nil && *indicator }

// IsFalse reports whether an indicator is present and false.
func IsFalse(indicator *bool) bool { return indicator != nil && !*indicator }

// Told is the type that mcptt-info's indicators give a call of the present type.
func Told(info mcxml.Info, present wire.CallType) wire.CallType {
	switch {
	case IsTrue(info.Emergency):
		return wire.EmergencyGroupCall
	case IsTrue(info.Peril):
		return wire.ImminentPerilGroupCall
	case info.Emergency != nil && present == wire.EmergencyGroupCall, info.Peril != nil && present == wire.ImminentPerilGroupCall:
		return wire.BasicGroupCall
	}
	return present
}

// CancelsAlert reports whether a request ends an alert. In an INVITE, and beside a
// raised type, a false indicator only says that no alert comes with it, unless a
// re-INVITE also ends the emergency.
func CancelsAlert(m *sipmsg.Message, info mcxml.Info) bool {
	_, inDialog := sipmsg.Param(m.Get("To"), "tag")
	return IsFalse(info.Alert) && Told(info, wire.BasicGroupCall) == wire.BasicGroupCall &&
		(m.Method != "INVITE" || inDialog && info.Emergency != nil)
}

// Indicate sets the indicators that take a client from one type to another.
func Indicate(info *mcxml.Info, from, to wire.CallType) {
	switch {
	case to == wire.EmergencyGroupCall:
		info.Emergency, info.Alert = new(true), new(false)
	case from == wire.EmergencyGroupCall:
		info.Emergency = new(false)
	}
	switch {
	case to == wire.ImminentPerilGroupCall:
		info.Peril = new(true)
	case from == wire.ImminentPerilGroupCall && to == wire.BasicGroupCall:
		info.Peril = new(false)
	}
}

// Private is the session-type of a private call.
const Private = "private"

// SessionType is the session-type of a group's calls.
func SessionType(g *profile.Group) string {
	if g.Chat {
		return "chat"
	}
	return "prearranged"
}

// Warning is the number of an MCPTT warning (TS 24.379 4.4).
type Warning int

// The warnings that the client acts on or the server sends.
const (
	WarnAuthorisation Warning = 101
	WarnTooManyCalls  Warning = 103
	WarnDeclined      Warning = 110
	WarnNoGroup       Warning = 113
	WarnNotMember     Warning = 116
	WarnPrearranged   Warning = 117
	WarnChat          Warning = 118
	WarnNotAffiliated Warning = 120
	WarnMayNotJoin    Warning = 121
	WarnFull          Warning = 122
	WarnExists        Warning = 123
	WarnKeyMessage    Warning = 136
	WarnNoCall        Warning = 137
	WarnMayNotWatch   Warning = 138
	WarnUnknownUser   Warning = 141
	WarnNoCallee      Warning = 145
	WarnNoSettings    Warning = 146
	WarnInfoPending   Warning = 149
	WarnCombination   Warning = 150
)

// warnings has the text of those that the server sends, and what a warning
// means to the client's user where that needs saying.
var warnings = map[Warning]struct{ text, meaning string }{
	WarnAuthorisation: {"service authorisation failed", "the access token is not accepted: see server.token_file"},
	102:               {meaning: "too many affiliations"},
	WarnTooManyCalls:  {"maximum simultaneous MCPTT group calls reached", "we are in too many calls"},
	107:               {meaning: "we have no right to private calls"},
	109:               {meaning: "we have no right to group calls"},
	WarnDeclined:      {"user declined the call invitation", "the call was declined"},
	112:               {meaning: "required members are absent"},
	WarnNoGroup:       {"group document does not exist", "there is no such group"},
	115:               {meaning: "the group is disabled"},
	WarnNotMember:     {"user is not part of the MCPTT group", "we are not a member of the group"},
	WarnPrearranged:   {"the group identity indicated in the request is a prearranged group", `it is a prearranged group: set its session_type to "prearranged"`},
	WarnChat:          {"the group identity indicated in the request is a chat group", `it is a chat group: set its session_type to "chat"`},
	119:               {meaning: "we may not start the call"},
	WarnNotAffiliated: {"user is not affiliated to this group", "we are not affiliated to the group"},
	WarnMayNotJoin:    {"user is not authorised to join the group call", "we are not allowed to join the call"},
	WarnFull:          {"too many participants", "the call is full"},
	WarnExists:        {text: "MCPTT session already exists"},
	125:               {meaning: "we may not make a private call that is answered automatically"},
	126:               {meaning: "we may not make a private call that rings"},
	127:               {meaning: "that user may not be called in private"},
	WarnKeyMessage:    {"authentication of the MIKEY-SAKKE I_MESSAGE failed", "it cannot open our key message"},
	139:               {meaning: "it wants signed XML, which this handset cannot send: the operator must turn integrity-protection off"},
	140:               {meaning: "it wants encrypted XML, which this handset cannot send: the operator must turn confidentiality-protection off"},
	WarnNoCall:        {"the indicated group call does not exist", "there is no such call"},
	WarnMayNotWatch:   {"subscription of conference events not allowed", "we may not see who is in the call"},
	WarnUnknownUser:   {"user unknown to the participating function", "the server does not know this user: see server.identity and server.token_file"},
	142:               {meaning: "the server cannot find who controls the group"},
	143:               {meaning: "we may not force an automatic answer"},
	144:               {meaning: "that user is not among those whom we may call"},
	WarnNoCallee:      {"unable to determine called party", "the server cannot tell whom the call is for"},
	WarnNoSettings:    {"T-PF unable to determine the service settings for the called user", "that user's handset has not told the server its answer mode"},
	WarnCombination:   {"invalid combinations of data received in MIME body", "that combination of indicators is not valid"},
	164:               {meaning: "the user is signed in on too many devices"},
	201:               {meaning: "we may not change this alias"},
}

// Meaning is the warning in plain words for the client's user, or "".
func (w Warning) Meaning() string { return warnings[w].meaning }

// In reports whether a response carries the warning.
func (w Warning) In(r *sipmsg.Message) bool {
	return slices.ContainsFunc(r.Warnings(), func(o sipmsg.Warning) bool { return o.Code == int(w) })
}

// Warn adds a warning's header for a peer, unless w is 0.
func (c Content) Warn(w Warning, to Peer) Content {
	if w == 0 {
		return c
	}
	return c.With("Warning", fmt.Sprintf(`399 %s "%d %s"`, Host(to.Local), w, warnings[w].text))
}

// Seconds reads the number that starts a header's value, or gives the fallback
// if there is none. One too large for 32 bits counts as the largest.
func Seconds(value string, fallback uint64) uint64 {
	digits, _, _ := strings.Cut(value, ";")
	digits, _, _ = strings.Cut(digits, "(") // Retry-After may have a comment
	n, err := strconv.ParseUint(strings.TrimSpace(digits), 10, 32)
	if errors.Is(err, strconv.ErrSyntax) {
		return fallback
	}
	return n
}

// Describe words a request that no procedure took, with its sender and what it
// holds. It gives away no token or key.
func (in *Incoming) Describe() string {
	const longest = 400
	info, unreadable := mcxml.ParseInfo(in.Part(mcxml.InfoType))
	sender := cmp.Or(info.CallingUser, sipmsg.URI(in.Get("P-Asserted-Identity")), sipmsg.URI(in.Get("From")))
	clean := in.Redacted()
	if text := clean.Part("text/plain"); text != nil {
		return fmt.Sprintf("%s from %.255s: %s", in.Method, sender, core.Shorten(string(text), longest))
	}
	what := cmp.Or(core.Shorten(sipmsg.Token(in.Get("Content-Type")), 80), "no body")
	if unreadable == nil {
		what += ", " + core.Shorten(in.Summary(), longest)
	}
	if len(clean.Body) > 0 && utf8.Valid(clean.Body) {
		what += ": " + core.Shorten(strings.Join(strings.Fields(string(clean.Body)), " "), longest)
	}
	return fmt.Sprintf("%s from %.255s, for which there is no procedure (%s)", in.Method, sender, what)
}
