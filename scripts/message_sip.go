package scripts

import (
	"slices"
	"strconv"
	"strings"

	"talkaround/call"
	"talkaround/wire/mcxml"
)

var methods = []string{"REGISTER", "PUBLISH", "SUBSCRIBE", "NOTIFY", "INVITE", "ACK", "BYE", "CANCEL", "MESSAGE", "INFO", "UPDATE", "OPTIONS"}

func isStatus(name string) bool {
	return len(name) == 3 && isNumber(name) && name >= "100" && name < "700"
}

func isSIP(name string) bool { return isStatus(name) || slices.Contains(methods, name) }

// sipFacts is what a scenario can check in a SIP message.
type sipFacts struct {
	// name is the method of a request, or the status of a response.
	name, method, uri, warning, body, alias string
	emergency, peril                        bool
}

var sipFields = []field{
	text("method", plain, func(m *message) *string { return &m.sip.method }),
	text("uri", passage, func(m *message) *string { return &m.sip.uri }),
	text("warning", passage, func(m *message) *string { return &m.sip.warning }),
	text("body", passage, func(m *message) *string { return &m.sip.body }),
	text("alias", plain, func(m *message) *string { return &m.sip.alias }),
	flag("emergency_ind", func(m *message) *bool { return &m.sip.emergency }),
	flag("peril_ind", func(m *message) *bool { return &m.sip.peril }),
}

// readSIP is nil for any frame but a well-formed SIP message.
func readSIP(f *call.Frame) *message {
	m := f.Decoded().SIP
	if m == nil {
		return nil
	}
	s := sipFacts{name: m.Method, uri: m.URI, warning: strings.Join(m.All("Warning"), ", "), body: string(m.Body)}
	if _, s.method = m.CSeq(); m.Method == "" {
		s.name = strconv.Itoa(m.Status)
	}
	if info, err := mcxml.ParseInfo(m.Part(mcxml.InfoType)); err == nil {
		s.alias, s.emergency, s.peril = info.Alias, info.Emergency != nil && *info.Emergency, info.Peril != nil && *info.Peril
	}
	return &message{packet: f.Packet, sip: s}
}
