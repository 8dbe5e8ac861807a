package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"unicode"
)

const maxPayloadType = 127

// section is the part of a description that a line belongs to.
type section uint8

const (
	sessionSection section = iota
	audioSection
	floorSection
	otherSection
)

type parser struct {
	Session
	text      string
	section   section
	addresses [otherSection]netip.Addr // each section's c=

	ptime, maxptime uint8 // in frames; 0 when absent

	// The audio formats are judged at the end, because their lines come in any order.
	formats string                     // the payload types on the m= line
	amrwb   [maxPayloadType + 1]bool   // by payload type
	fmtp    [maxPayloadType + 1]uint32 // by payload type: where its a=fmtp line starts, plus 1
}

// Parse reads a session description. It takes the first audio stream and the
// first MCPTT stream whose port is not 0, accepts LF for CRLF and any letter
// case, and skips the lines it has no use for. An error names the line, and is printable.
func Parse(s string) (Session, error) {
	p := parser{text: s}
	for at := 0; at < len(s); {
		end := strings.IndexByte(s[at:], '\n')
		if end < 0 {
			end = len(s) - at
		}
		if err := p.line(strings.TrimSpace(s[at:at+end]), at); err != nil {
			return Session{}, p.fail(at, err)
		}
		at += end + 1
	}
	if err := p.chooseFormat(); err != nil {
		return Session{}, err
	}
	if n := min(p.ptime, cmp.Or(p.maxptime, maxFrames)); n > 1 && p.AudioPort != 0 {
		p.Frames = n
	}
	if p.AudioPort == 0 {
		p.NoSend, p.NoReceive = false, false
	}
	p.OtherTransport = p.OtherTransport && !p.Secure
	p.Address = cmp.Or(p.addresses[audioSection], p.addresses[sessionSection])
	p.FloorAddress = cmp.Or(p.addresses[floorSection], p.addresses[sessionSection], p.Address)
	if p.FloorPort == 0 {
		p.FloorAddress = p.Address
	}
	if !p.Address.IsValid() {
		return Session{}, errors.New("SDP has no c= line for the session or its audio")
	}
	return p.Session, nil
}

func (p *parser) lineAt(at int) string {
	line, _, _ := strings.Cut(p.text[at:], "\n")
	return strings.TrimSpace(line)
}

func (p *parser) fail(at int, err error) error {
	line := p.lineAt(at)
	return fmt.Errorf("SDP line %d (%+.60q): %w", 1+strings.Count(p.text[:at], "\n"), line, err)
}

func (p *parser) line(line string, at int) error {
	if len(line) < 2 || line[1] != '=' {
		return nil
	}
	switch value := line[2:]; unicode.ToLower(rune(line[0])) {
	case 'o':
		p.origin(value)
	case 'c':
		return p.connection(value)
	case 'k':
		p.Secure = p.Secure || p.section != otherSection
	case 'm':
		return p.media(value)
	case 'a':
		return p.attribute(value, at)
	}
	return nil
}

// origin reads "user id version IN IP4 address". No call depends on it, so it never fails.
func (p *parser) origin(s string) {
	_, s = word(s)
	id, rest := word(s)
	version, _ := word(rest)
	n, _ := number(version, math.MaxUint64)
	p.Revision = max(n, 1) - 1
	p.ID, _ = number(id, math.MaxUint64)
	p.Origin, _ = parseAddress(s[strings.LastIndexByte(s, ' ')+1:])
}

// connection reads "IN IP4 address/ttl".
func (p *parser) connection(s string) error {
	if p.section == otherSection {
		return nil
	}
	host, _, _ := strings.Cut(s[strings.LastIndexByte(s, ' ')+1:], "/")
	a, ok := parseAddress(host)
	if !ok {
		return errors.New("expected an IP address")
	}
	p.addresses[p.section] = a
	return nil
}

// parseAddress drops a zone: a peer does not choose our interface.
func parseAddress(s string) (netip.Addr, bool) {
	s, _, _ = strings.Cut(s, "%")
	a, err := netip.ParseAddr(s)
	return a.Unmap(), err == nil
}

// media reads "kind port protocol formats".
func (p *parser) media(s string) error {
	kind, s := word(s)
	ports, s := word(s)
	protocol, formats := word(s)
	p.section = otherSection
	audio := p.AudioPort == 0 && isAudio(kind)
	floor := p.FloorPort == 0 && isFloor(kind, formats)
	if !audio && !floor {
		return nil
	}
	ports, _, _ = strings.Cut(ports, "/")
	port, ok := number(ports, math.MaxUint16)
	switch {
	case !ok:
		return errors.New("expected a port from 0 to 65535")
	case port == 0:
	case floor:
		p.section, p.FloorPort = floorSection, uint16(port)
		p.transport(protocol, "udp")
	default:
		first, _ := word(formats)
		if p.PayloadType, ok = payloadType(first); !ok {
			return errors.New("expected a payload type from 0 to 127")
		}
		p.section, p.AudioPort, p.formats = audioSection, uint16(port), formats
		p.transport(protocol, "RTP/AVP")
	}
	return nil
}

func (p *parser) transport(protocol, usual string) {
	if !strings.EqualFold(protocol, usual) {
		p.OtherTransport = true
		p.Secure = p.Secure || strings.Contains(strings.ToUpper(protocol), "SAVP")
	}
}

func (p *parser) attribute(s string, at int) error {
	switch name, value, _ := strings.Cut(s, ":"); {
	case p.section == otherSection:
	case strings.EqualFold(name, "key-mgmt"):
		p.KeyMgmt = true
	case strings.EqualFold(name, "crypto"):
		p.Secure = true
	case p.section == audioSection && strings.EqualFold(name, "rtpmap"):
		format, encoding := word(value)
		if pt, ok := payloadType(format); ok {
			p.amrwb[pt] = strings.EqualFold(encoding, "AMR-WB/16000") || strings.EqualFold(encoding, "AMR-WB/16000/1")
		}
	case p.section == audioSection && strings.EqualFold(name, "fmtp"):
		format, _ := word(value)
		if pt, ok := payloadType(format); ok {
			p.fmtp[pt] = uint32(at + 1)
		}
	case p.section != floorSection && strings.EqualFold(name, "ptime"):
		p.ptime = frames(value)
	case p.section != floorSection && strings.EqualFold(name, "maxptime"):
		p.maxptime = frames(value)
	case p.section == floorSection && strings.EqualFold(name, "fmtp"):
		_, parameters := word(value)
		if again, rest := word(parameters); strings.EqualFold(again, "MCPTT") {
			parameters = rest // one server names the format twice
		}
		return p.readFloorParameters(parameters)
	case p.section != floorSection:
		p.direction(name)
	}
	return nil
}

// direction lets the audio's attribute override the session's, which comes first.
func (p *parser) direction(name string) {
	for _, d := range directions {
		if strings.EqualFold(name, d.name) {
			p.NoSend, p.NoReceive = d.noSend, d.noReceive
		}
	}
}

// frames counts the whole frames in a packet time. That is only advice
// (RFC 4566 6), so one that cannot be read is taken as absent.
func frames(s string) uint8 {
	whole, _, _ := strings.Cut(s, ".")
	millis, ok := number(strings.TrimSpace(whole), math.MaxUint32)
	if !ok {
		return 0
	}
	return uint8(min(max(millis/frameMillis, 1), maxFrames))
}

func (p *parser) readFloorParameters(s string) error {
	for s != "" {
		var name, value string
		switch name, value, s = parameter(s); {
		case strings.EqualFold(name, "mc_queueing"):
			p.Queueing = true
		case strings.EqualFold(name, "mc_priority"):
			n, ok := number(value, math.MaxUint8)
			if !ok {
				return errors.New("mc_priority must be a number up to 255")
			}
			p.Priority, p.ZeroPriority = uint8(n), n == 0
		case strings.EqualFold(name, "mc_implicit_request"):
			p.Implicit = true
		case strings.EqualFold(name, "mc_granted"):
			p.Granted = true
		case strings.EqualFold(name, "mc_ssrc"):
			p.VoiceSSRC = ssrc(value)
		case strings.EqualFold(name, "mc_floor_ssrc"):
			p.FloorSSRC = ssrc(value)
		}
	}
	return nil
}

// ssrc takes one that cannot be read as absent: a call works without it.
func ssrc(s string) uint32 {
	n, _ := number(s, math.MaxUint32)
	return uint32(n)
}

// format is what an AMR-WB format's a=fmtp line asks for (RFC 4867 8.1).
type format struct {
	octetAlign  bool
	modeSet     uint16
	unsupported string
}

// chooseFormat takes the first AMR-WB format that we can use, or else the first one.
func (p *parser) chooseFormat() error {
	for s := p.formats; s != "" && (!p.AMRWB || p.Unsupported != ""); {
		var name string
		name, s = word(s)
		pt, ok := payloadType(name)
		if !ok || !p.amrwb[pt] {
			continue
		}
		p.amrwb[pt] = false // a type listed many times is read once
		var f format
		if at := int(p.fmtp[pt]) - 1; at >= 0 {
			line := p.lineAt(at)
			_, line, _ = strings.Cut(line, ":")
			_, parameters := word(line)
			if err := f.read(parameters); err != nil {
				return p.fail(at, err)
			}
		}
		if !p.AMRWB || f.unsupported == "" {
			p.AMRWB, p.PayloadType = true, pt
			p.OctetAlign, p.ModeSet, p.Unsupported = f.octetAlign, f.modeSet, f.unsupported
		}
	}
	return nil
}

func (f *format) read(s string) error {
	for s != "" {
		var name, value string
		switch name, value, s = parameter(s); {
		case strings.EqualFold(name, "octet-align"):
			f.octetAlign = value == "1"
		case strings.EqualFold(name, "mode-set"):
			if err := f.readModes(value); err != nil {
				return err
			}
		case strings.EqualFold(name, "crc") && value == "1":
			f.unsupported = "crc"
		case strings.EqualFold(name, "robust-sorting") && value == "1":
			f.unsupported = "robust-sorting"
		case strings.EqualFold(name, "interleaving"):
			f.unsupported = "interleaving"
		case strings.EqualFold(name, "channels") && value != "1":
			f.unsupported = "channels"
		}
	}
	return nil
}

func (f *format) readModes(s string) error {
	for s != "" {
		var item string
		item, s, _ = strings.Cut(s, ",")
		mode, ok := number(strings.TrimSpace(item), highestMode)
		if !ok {
			return errors.New("mode-set must list modes from 0 to " + strconv.Itoa(highestMode))
		}
		f.modeSet |= 1 << mode
	}
	return nil
}

func payloadType(s string) (uint8, bool) {
	n, ok := number(s, maxPayloadType)
	return uint8(n), ok
}

// word splits off the first word, and drops the blanks around it.
func word(s string) (first, rest string) {
	s = strings.TrimSpace(s)
	if i := strings.IndexAny(s, " \t"); i >= 0 {
		return s[:i], strings.TrimSpace(s[i:])
	}
	return s, ""
}

// parameter splits off the first item of "name=value;name".
func parameter(s string) (name, value, rest string) {
	s, rest, _ = strings.Cut(s, ";")
	name, value, _ = strings.Cut(s, "=")
	return strings.TrimSpace(name), strings.TrimSpace(value), rest
}

// number reads a decimal number up to limit, and gives 0 for anything else.
func number(s string, limit uint64) (uint64, bool) {
	n, err := strconv.ParseUint(s, 10, 64)
	if err != nil || n > limit {
		return 0, false
	}
	return n, true
}
