package client

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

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
	cause := cmp.Or(demand(r), statuses[r.Status], core.Shorten(r.Reason, 80))
	if warnings := r.Warnings(); len(warnings) > 0 {
		cause += fmt.Sprintf(": %.80q", warnings[0].Text)
	}
	if wait := sipua.Seconds(r.Get("Retry-After"), 0); wait > 0 {
		cause += fmt.Sprintf(", and asks us to wait %d s", wait)
	}
	return fmt.Sprintf("%s (%d)", cause, r.Status)
}

// warned reports whether a response has an MCPTT warning.
func warned(r *sipmsg.Message) bool {
	return slices.ContainsFunc(r.Warnings(), func(w sipmsg.Warning) bool { return w.Code != 0 })
}

// demand words what a response asks for that this handset cannot give, or is "".
func demand(r *sipmsg.Message) string {
	const lacking = ", which this handset does not support"
	name, unanswerable := sipua.Unanswerable(r)
	challenged := unanswerable && (r.Status == 401 || r.Status == 407)
	required := strings.ToLower(r.List("Require"))
	switch {
	case challenged && strings.HasPrefix(strings.ToUpper(name), "AKA"):
		return "it demands IMS-AKA, the login by SIM card" + lacking + ": ask the operator for a digest password"
	case challenged && name == "bearer":
		return "it demands a Bearer token from the IdMS login" + lacking
	case r.Status == 494, strings.Contains(required, "sec-agree"), !challenged && r.Status != 401 && r.Get("Security-Server") != "":
		return "it demands a security agreement (sec-agree, as for IPsec with IMS-AKA)" + lacking
	case challenged && name == "":
		return "it demands credentials, but does not say which"
	case challenged:
		return fmt.Sprintf("it demands authentication by %.40q%s", name, lacking)
	case r.Status == 421 && required != "":
		return fmt.Sprintf("it demands the extension %.80q%s", required, lacking)
	case r.Status == 420:
		return fmt.Sprintf("it does not support %.80q", r.List("Unsupported"))
	case r.Status == 423 && r.Get("Min-Expires") != "":
		return fmt.Sprintf("it refuses our expiry, and names %.20q s as the least", r.Get("Min-Expires"))
	case r.Status/100 == 3 && r.Get("Contact") != "":
		return fmt.Sprintf("it sends us on to %.120s: see server.address and server.uri", sipmsg.URI(r.Get("Contact")))
	}
	return ""
}
