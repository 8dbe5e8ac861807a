package mikey

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"strconv"
	"time"

	"talkaround/call/internal/sakke"
	"talkaround/wire"
)

// maxSize is several times the longest message seen, and bounds the work of checking one.
const maxSize = 16 << 10

// cursor reads octets. Past the end it gives nothing, and is short.
type cursor struct {
	rest  []byte
	short bool
}

func (c *cursor) take(n int) []byte {
	if c.short = c.short || n > len(c.rest); c.short {
		return nil
	}
	b := c.rest[:n:n]
	c.rest = c.rest[n:]
	return b
}

func (c *cursor) number(size int) (n uint64) {
	for _, b := range c.take(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (c *cursor) octet() uint8 { return uint8(c.number(1)) }

// sized reads a length of size octets, and then that many.
func (c *cursor) sized(size int) []byte { return c.take(int(c.number(size))) }

type parser struct {
	cursor
	Message
	whole  []byte
	start  int // of the field being read
	fields []wire.Field
}

// Parse reads a message, and lists its fields in wire order; no key is among
// them. With an error come the fields read up to there.
func Parse(b []byte) (*Message, []wire.Field, error) {
	if len(b) > maxSize {
		return nil, nil, fmt.Errorf("%d octets is over the limit of %d", len(b), maxSize)
	}
	b = bytes.Clone(b)
	p := &parser{cursor: cursor{rest: b}, whole: b, Message: Message{IDs: map[Role]string{}}}
	if err := p.payloads(); err != nil {
		return nil, p.fields, err
	}
	return &p.Message, p.fields, p.complete()
}

func (p *parser) at() int { return len(p.whole) - len(p.rest) }

var payloads = map[uint8]struct {
	name    string
	read    func(*parser) error
	repeats bool
}{
	payloadTime:      {"T", (*parser).time, false},
	payloadRand:      {"RAND", (*parser).rand, false},
	payloadID:        {"IDR", (*parser).id, true},
	payloadPolicy:    {"SP", (*parser).policy, true},
	payloadSAKKE:     {"SAKKE", (*parser).sealed, false},
	payloadExtension: {"extension", (*parser).extension, true},
}

func (p *parser) payloads() error {
	next, err := p.header()
	if err := p.place("header", 0, err); err != nil {
		return err
	}
	for seen := map[uint8]bool{}; next != payloadSign; {
		payload, known := payloads[next]
		at := p.at()
		switch {
		case next == 0:
			return fmt.Errorf("it ends at octet %d with no signature", at)
		case !known:
			return fmt.Errorf("unknown payload type %d at octet %d", next, at)
		case seen[next] && !payload.repeats:
			return fmt.Errorf("a second %s payload at octet %d", payload.name, at)
		}
		seen[next], next = true, p.octet()
		if err := p.place(payload.name+" payload", at, payload.read(p)); err != nil {
			return err
		}
	}
	at := p.at()
	return p.place("SIGN payload", at, p.signature())
}

func (p *parser) place(part string, at int, err error) error {
	switch {
	case p.short:
		return fmt.Errorf("the %s at octet %d is cut short", part, at)
	case err != nil:
		return fmt.Errorf("the %s at octet %d %w", part, at, err)
	}
	return nil
}

func (p *parser) complete() error {
	for _, part := range []struct {
		name    string
		missing bool
	}{{"T", p.Time.IsZero()}, {"RAND", p.Rand == nil}, {"SAKKE", p.Sealed == nil}} {
		if part.missing {
			return fmt.Errorf("it has no %s payload", part.name)
		}
	}
	return nil
}

// field lists the octets read since the last one.
func (p *parser) field(key, name, text string) {
	if !p.short {
		p.fields = append(p.fields, wire.Field{Key: key, Name: name, Value: wire.Printable(text), Text: text, Offset: p.start, Length: p.at() - p.start})
		p.start = p.at()
	}
}

func octets(b []byte) string { return strconv.Itoa(len(b)) + " octets" }

func (p *parser) header() (next uint8, _ error) {
	if v, kind := p.octet(), p.octet(); v != version || kind != typeSAKKE {
		return 0, fmt.Errorf("has version %d and type %d, where MIKEY-SAKKE has %d and %d", v, kind, version, typeSAKKE)
	}
	next, p.PRF = p.octet(), p.octet()&0x7f
	p.field("mikey", "Key message", "MIKEY-SAKKE I_MESSAGE")
	p.CSBID = uint32(p.number(4))
	p.field("key_id_hex", "Key ID", fmt.Sprintf("%08x", p.CSBID))
	p.Sessions, p.MapType = p.octet(), MapType(p.octet())
	from := p.at()
	switch p.MapType {
	case MapEmpty:
	case MapSRTP:
		p.take(9 * int(p.Sessions))
	case MapGeneric:
		for range p.Sessions {
			p.take(2)                     // CS-ID and protocol
			p.take(int(p.octet() & 0x7f)) // policies
			p.sized(2)                    // session data
			p.sized(1)                    // MKI
		}
	default:
		return 0, fmt.Errorf("has the unknown map type %d", p.MapType)
	}
	p.Map = p.whole[from:p.at()]
	p.field("session_map", "Crypto sessions", fmt.Sprintf("%d, map type %d", p.Sessions, p.MapType))
	return next, nil
}

func (p *parser) time() error {
	kind, seconds := p.octet(), int64(p.number(4))
	switch kind {
	case 0, 1:
		p.take(4) // the fraction
	case 3: // RFC 6043's form without one
	default:
		return fmt.Errorf("is of type %d, which is not a time of day", kind)
	}
	if seconds < 1<<31 { // NTP's count starts again in 2036
		seconds += 1 << 32
	}
	p.Time = TimeOf(seconds)
	p.field("time", "Time", p.Time.Format(time.RFC3339))
	return nil
}

func (p *parser) rand() error {
	if p.Rand = p.sized(1); len(p.Rand) == 0 {
		return fmt.Errorf("has %s", octets(p.Rand))
	}
	p.field("rand", "RAND", octets(p.Rand))
	return nil
}

var roles = map[Role]struct{ key, name string }{
	Sender: {"sender", "Sender"}, Recipient: {"recipient", "Recipient"},
	SenderKMS: {"sender_kms", "Sender's KMS"}, RecipientKMS: {"recipient_kms", "Recipient's KMS"},
	SenderUID: {"sender_uid_hex", "Sender's UID"}, RecipientUID: {"recipient_uid_hex", "Recipient's UID"},
}

func (p *parser) id() error {
	role, _, value := Role(p.octet()), p.octet(), p.sized(2)
	if _, twice := p.IDs[role]; twice {
		return fmt.Errorf("gives role %d a second time", role)
	}
	text := string(value)
	if p.IDs[role] = text; role == SenderUID || role == RecipientUID {
		text = hex.EncodeToString(value)
	}
	p.field(cmp.Or(roles[role].key, fmt.Sprint("role_", role)), cmp.Or(roles[role].name, fmt.Sprint("Role ", role)), text)
	return nil
}

func (p *parser) policy() error {
	p.take(2) // its number and protocol
	list, policy := cursor{rest: p.sized(2)}, map[uint8][]byte{}
	var text []byte
	for len(list.rest) > 0 && !list.short {
		kind, value := list.octet(), list.sized(1)
		policy[kind], text = value, fmt.Appendf(text, " %d=0x%x", kind, value)
	}
	if p.short = p.short || list.short; p.Policy == nil {
		p.Policy = policy
	}
	p.field("policy", "Security policy", string(bytes.TrimSpace(text)))
	return nil
}

func (p *parser) sealed() error {
	set, scheme := p.octet(), p.octet()
	p.Sealed, p.ParametersFirst = p.sized(2), p.Parameters != nil
	p.field("sealed_key", "Sealed key", octets(p.Sealed))
	if set != parameterSet || scheme != schemeUID {
		return fmt.Errorf("has parameter set %d and ID scheme %d, where TS 33.180 has %d and %d", set, scheme, parameterSet, schemeUID)
	}
	return sakke.CheckSealed(p.Sealed)
}

func (p *parser) extension() error {
	if kind, value := p.octet(), p.sized(2); kind == extensionParameters {
		p.Parameters = value
		p.field("key_parameters", "Key parameters", octets(value))
	} else {
		p.field(fmt.Sprint("extension_", kind), fmt.Sprint("Extension ", kind), octets(value))
	}
	return nil
}

func (p *parser) signature() error {
	if header := p.number(SignHeaderSize); header != signHeader {
		return fmt.Errorf("has type %d and length %d, where ECCSI has 2 and %d", header>>12, header&0xfff, sakke.SignatureSize)
	}
	p.Signed = p.whole[:p.at()]
	p.Signature = p.take(sakke.SignatureSize)
	p.field("signature", "Signature", "ECCSI, "+octets(p.Signature))
	if len(p.rest) > 0 {
		return fmt.Errorf("is followed by %s", octets(p.rest))
	}
	return nil
}
