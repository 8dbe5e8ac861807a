package client

import (
	"cmp"
	"fmt"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/sipmsg"
)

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

// Explain puts a failure in plain words; a nil response is a timeout.
func Explain(r *sipmsg.Message) string {
	if r == nil {
		return "timeout: the server did not answer"
	}
	for _, w := range r.Warnings() {
		if w.Code != 0 {
			return fmt.Sprintf("%s (%d, warning %d)", cmp.Or(sipua.Warning(w.Code).Meaning(), core.Shorten(w.Text, 80)), r.Status, w.Code)
		}
	}
	return fmt.Sprintf("%s (%d)", cmp.Or(statuses[r.Status], core.Shorten(r.Reason, 80)), r.Status)
}
