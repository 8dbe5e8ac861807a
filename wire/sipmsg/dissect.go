package sipmsg

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	"talkaround/wire"
	"talkaround/wire/mcxml"
)

// keyed are the headers with a key of their own. Others share "header", so that
// a peer cannot choose keys.
var keyed = []string{
	"Accept", "Accept-Contact", "Authorization", "Call-ID", "Contact", "Content-Length", "Content-Type",
	"CSeq", "Event", "Expires", "From", "Max-Forwards", "Min-Expires", "P-Preferred-Service",
	"Proxy-Authenticate", "Proxy-Authorization", "Record-Route", "Require", "Resource-Priority",
	"Retry-After", "Route", "Session-Expires", "SIP-ETag", "SIP-If-Match", "Subscription-State",
	"Supported", "To", "Via", "Warning", "WWW-Authenticate",
}

var partNames = map[string][2]string{
	SDPType:            {"sdp", "SDP"},
	mcxml.InfoType:     {"mcptt_info", "MCPTT information"},
	mcxml.PresenceType: {"presence", "Presence"},
	mcxml.FilterType:   {"filter", "Filter"},
	mcxml.SettingsType: {"settings", "Settings"},

	mcxml.LocationType:     {"body", "Location"},
	mcxml.ResourceListType: {"body", "Resource list"},
	mcxml.ConferenceType:   {"body", "Participants"},
}

// Name gives "INVITE" or "200 OK" from the first line, or "" if b is not SIP.
func Name(b []byte) string {
	const longest = 48
	if !Is(b) {
		return ""
	}
	b = bytes.TrimLeft(b, "\r\n")
	end := " "
	if status, ok := bytes.CutPrefix(b, []byte(version+" ")); ok {
		b, end = status, "\n"
	}
	b, _, _ = bytes.Cut(b[:min(len(b), longest)], []byte(end))
	return wire.Printable(string(bytes.TrimSpace(b)))
}

// Dissect lists the first line, the headers and the body's parts, with secrets
// overwritten, and then a "note" for each oddity. Where Parse fails it gives the headers and a *wire.DecodeError.
func Dissect(b []byte) ([]wire.Field, error) {
	b = Redact(b)
	at := len(b) - len(bytes.TrimLeft(b, "\r\n"))
	var fields []wire.Field
	if Is(b) {
		fields, at = headFields(string(b), at)
	}
	m, err := parse(bytes.TrimLeft(b, "\r\n"))
	if err != nil {
		return fields, &wire.DecodeError{Message: cmp.Or(Name(b), "SIP"), Field: "Message", Offset: at, Reason: err.Error()}
	}
	// The body is taken as it came, even where Parse has mended its line ends.
	m.Body = b[at:min(at+len(m.Body), len(b))]
	c := m.contents()
	for _, p := range c.parts {
		names, known := partNames[p.Type]
		if !known {
			names = [2]string{"body", "Body"}
		}
		fields = append(fields, field(names[0], names[1], at+p.offset, p.size, string(p.Data)))
	}
	if head, _ := cutHead(bytes.TrimLeft(b, "\r\n")); hasBareLF(head) {
		fields = append(fields, field("note", "Note", 0, 0, "lines end in LF, where RFC 3261 7 asks for CR LF"))
	}
	for _, note := range slices.Concat(c.notes, c.unread) {
		fields = append(fields, field("note", "Note", at, 0, note))
	}
	return fields, nil
}

// headFields also returns where it stopped: at the body, if all is well.
func headFields(s string, at int) ([]wire.Field, int) {
	line, next := nextLine(s, at)
	words := strings.SplitN(line+" ", " ", 3)
	second := at + len(words[0]) + 1
	fields := []wire.Field{
		field("method", "Method", at, len(words[0]), words[0]),
		field("request_uri", "Request-URI", second, len(words[1]), words[1]),
	}
	if words[0] == version {
		reason := strings.TrimSpace(words[2])
		fields[0] = field("status", "Status", second, len(words[1]), words[1])
		fields[0].Number, _ = strconv.ParseUint(words[1], 10, 16) // Is saw three digits
		fields[0].Numeric = true
		fields[1] = field("reason", "Reason", second+len(words[1])+1, len(reason), reason)
	}
	for at = next; at < len(s) && len(fields) < 2+maxHeaders; at = next {
		if line, next = nextLine(s, at); line == "" {
			return fields, next
		}
		name, value, ok := strings.Cut(line, ":")
		if name = strings.TrimSpace(name); !ok || !isToken(name) {
			break
		}
		fields = append(fields, headerField(canonical(name), strings.TrimSpace(value), at, next-at))
	}
	return fields, at
}

// nextLine gives the line at an offset, unfolded, and the offset of the next.
func nextLine(s string, at int) (string, int) {
	var pieces []string
	for piece := range strings.Lines(s[at:]) {
		if pieces != nil && (pieces[0] == "" || piece[0] != ' ' && piece[0] != '\t') {
			break
		}
		pieces, at = append(pieces, strings.Trim(piece, " \t\r\n")), at+len(piece)
	}
	return strings.Join(pieces, " "), at
}

func headerField(name, value string, offset, length int) wire.Field {
	if slices.Contains(keyed, name) {
		return field(strings.ReplaceAll(strings.ToLower(name), "-", "_"), name, offset, length, value)
	}
	f := field("header", name, offset, length, value)
	f.Text = name + ": " + value
	return f
}

func field(key, name string, offset, length int, s string) wire.Field {
	return wire.Field{Key: key, Name: name, Value: wire.Printable(s), Offset: offset, Length: length, Text: s}
}
