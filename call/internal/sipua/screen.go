package sipua

import (
	"fmt"
	"slices"
	"strings"

	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// methods are those of the RFCs.
var methods = strings.Fields("ACK BYE CANCEL INFO INVITE MESSAGE NOTIFY OPTIONS PRACK PUBLISH REFER REGISTER SUBSCRIBE UPDATE")

// extensions are the option tags that a request may require of us.
var extensions = strings.Fields("timer answermode resource-priority recipient-list-invite pref path")

const (
	// accepted lists the bodies that a call is made with.
	accepted = sipmsg.SDPType + ", multipart/mixed, " + mcxml.InfoType
	codings  = "gzip, deflate, identity"
)

// NotAllowed refuses a request for its method (RFC 3261 8.2.1, 21.5.2).
func (in *Incoming) NotAllowed(allow string) {
	in.Respond(in.MethodStatus(), Content{}.With("Allow", allow))
}

// MethodStatus is the status with which to refuse the request's method.
func (in *Incoming) MethodStatus() int {
	if slices.Contains(methods, in.Method) {
		return 405
	}
	return 501
}

// Capabilities is the content of a 200 to OPTIONS (11.2).
func Capabilities(allow string) Content {
	return Content{}.With("Allow", allow).With("Accept", accepted).With("Accept-Encoding", codings).With("Supported", "timer")
}

// screen refuses a request that fails the checks of 8.2.2 and 8.2.3, and says why.
func (in *Incoming) screen() error {
	refuse := func(status int, c Content, format string, args ...any) error {
		in.Respond(status, c)
		return fmt.Errorf(format, args...)
	}
	_, method := in.CSeq()
	unsupported := strings.Join(lacking(in.All("Require"), extensions), ", ")
	switch {
	case method != in.Method:
		return refuse(400, Content{}, "its CSeq names another method, %.40s", method)
	case in.Method == "CANCEL" || !slices.Contains(methods, in.Method):
		return nil
	case !slices.Contains([]string{"sip", "sips", "tel"}, scheme(in.URI)):
		return refuse(416, Content{}, "its Request-URI is no SIP URI")
	case in.merged():
		return refuse(482, Content{}, "the same request has already come by another path")
	case unsupported != "":
		return refuse(420, Content{}.With("Unsupported", unsupported), "it requires %.80q, which is not supported", unsupported)
	case len(in.Body) == 0:
		return nil
	case lacking(in.All("Content-Encoding"), strings.Split(codings+", x-gzip", ", ")) != nil:
		return refuse(415, Content{}.With("Accept-Encoding", codings), "its body is coded as %.40q", in.Get("Content-Encoding"))
	case (in.Method == "INVITE" || in.Method == "UPDATE") && !in.readable():
		return refuse(415, Content{}.With("Accept", accepted), "its body is %.80q, and not SDP", in.Get("Content-Type"))
	}
	return nil
}

// lacking lists the tokens that are not among the known.
func lacking(tokens, known []string) (unknown []string) {
	for _, token := range tokens {
		if !slices.Contains(known, strings.ToLower(token)) {
			unknown = append(unknown, token)
		}
	}
	return unknown
}

func (in *Incoming) readable() bool {
	kind := sipmsg.Token(in.Get("Content-Type"))
	handling, _ := sipmsg.Param(in.Get("Content-Disposition"), "handling")
	return kind == sipmsg.SDPType || kind == mcxml.InfoType || strings.HasPrefix(kind, "multipart/") || strings.EqualFold(handling, "optional")
}

// merged reports whether a proxy's fork has reached us twice (8.2.2.2).
func (in *Incoming) merged() bool {
	return tag(in.Get("To")) == "" && slices.ContainsFunc(in.agent.answers, func(o *Incoming) bool {
		return o != in && o.sameSeries(in) && o.Method == in.Method && in.at-o.at < Patience &&
			tag(o.Get("From")) == tag(in.Get("From")) && (!o.Answered() || o.response.Status < 300)
	})
}

func scheme(uri string) string {
	name, _, _ := strings.Cut(uri, ":")
	return strings.ToLower(name)
}
