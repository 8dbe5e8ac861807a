package client

import (
	"cmp"
	"fmt"
	"slices"

	"talkaround/call/internal/core"
	"talkaround/wire/sipmsg"
)

// warnings are MCPTT's own causes, by the number inside a Warning's text.
var warnings = map[int]string{
	101: "service authorisation failed: check user.id and server.password",
	102: "too many affiliations",
	103: "we are in too many calls",
	109: "we have no right to group calls",
	112: "required members are absent",
	113: "there is no such group",
	115: "the group is disabled",
	116: "we are not a member of the group",
	119: "we may not start the call",
	120: "we are not affiliated to the group",
	121: "we are not allowed to join the call",
	122: "the call is full",
	141: "the server does not know this user",
	150: "that combination of indicators is not valid",
	201: "we may not change this alias",
}

var statuses = map[int]string{
	401: "it needs a password, or ours is wrong: see server.username and server.password",
	403: "it is forbidden",
	404: "not found",
	407: "its proxy needs a password, or ours is wrong: see server.username and server.password",
	408: "timeout: nobody answered",
	480: "nobody is available",
	481: "the server no longer knows the call",
	486: "busy",
	488: "it cannot use our media",
	500: "the server is overloaded or has failed",
	503: "the server is unavailable",
}

func HasWarning(r *sipmsg.Message, code int) bool {
	return slices.ContainsFunc(r.Warnings(), func(w sipmsg.Warning) bool { return w.Code == code })
}

// Explain puts a failure in plain words; a nil response is a timeout.
func Explain(r *sipmsg.Message) string {
	if r == nil {
		return "timeout: the server did not answer"
	}
	for _, w := range r.Warnings() {
		if w.Code != 0 {
			return fmt.Sprintf("%s (%d, warning %d)", cmp.Or(warnings[w.Code], core.Shorten(w.Text, 80)), r.Status, w.Code)
		}
	}
	return fmt.Sprintf("%s (%d)", cmp.Or(statuses[r.Status], core.Shorten(r.Reason, 80)), r.Status)
}
