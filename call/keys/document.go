package keys

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"talkaround/call/internal/sakke"
	"talkaround/wire/mcxml"
)

// keyLike matches a key that a damaged document has put where an error would quote it.
var keyLike = regexp.MustCompile(`[[:xdigit:]]{16,}`)

func readXML(file string, data []byte) (*mcxml.Element, error) {
	root, err := mcxml.ReadDocument(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %s", file, keyLike.ReplaceAllString(err.Error(), "(hidden)"))
	}
	return root, nil
}

// named finds elements at any depth and in any namespace, as KMSs wrap them differently.
func named(e *mcxml.Element, name string) (found []*mcxml.Element) {
	if e.Local == name {
		return []*mcxml.Element{e}
	}
	for _, child := range e.Children {
		found = append(found, named(child, name)...)
	}
	return found
}

// record reads the children of a KmsCertificate or a KmsKeySet, and keeps the first mistake.
type record struct {
	file string
	*mcxml.Element
	err error
}

func (r *record) origin() string { return fmt.Sprintf("%s:%d", r.file, r.Line) }

func (r *record) child(name string) *mcxml.Element {
	if i := slices.IndexFunc(r.Children, func(e *mcxml.Element) bool { return e.Local == name }); i >= 0 {
		return r.Children[i]
	}
	return &mcxml.Element{Line: r.Line}
}

func (r *record) fail(name, format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("%s:%d: %s/%s %s", r.file, r.child(name).Line, r.Local, name, fmt.Sprintf(format, args...))
	}
}

func (r *record) text(name string) string {
	text := r.child(name).Text
	if text == "" {
		r.fail(name, "is missing or empty")
	}
	return text
}

func (r *record) number(name string, least int64) int64 {
	const most = 1 << 32
	n, err := strconv.ParseInt(r.text(name), 10, 64)
	if err != nil || n < least || n > most {
		r.fail(name, "must be a whole number from %d to %d", least, int64(most))
	}
	return n
}

const wrapped = "is wrapped under a transport key, which is not supported; ask the KMS for keys that are not wrapped"

// key reads hexadecimal that is size octets long.
func (r *record) key(name string, size int, check func([]byte) error) []byte {
	if len(r.child(name).Children) > 0 {
		r.fail(name, wrapped)
	}
	b, err := hex.DecodeString(strings.Join(strings.Fields(r.text(name)), ""))
	switch {
	case err != nil:
		r.fail(name, "is not hexadecimal, with two digits for each octet")
	case len(b) == (size+7)/8*8+8: // AES key wrap pads to eight octets, and adds eight
		r.fail(name, wrapped)
	case len(b) != size:
		r.fail(name, "has %d octets, not %d", len(b), size)
	case check != nil:
		if err := check(b); err != nil {
			r.fail(name, "%v", err)
		}
	}
	return b
}

func (r *record) revoked() bool {
	return slices.Contains([]string{"true", "1"}, r.child("Revoked").Text)
}

func (r *record) certificate() *certificate {
	if format := r.child("UserIdFormat").Text; format != "" && format != "2" {
		r.fail("UserIdFormat", "is not 2, the hashed UID of TS 33.180; no other is supported")
	}
	c := &certificate{
		uri:          r.text("KmsUri"),
		length:       r.number("UserKeyPeriod", 1),
		encryption:   r.key("PubEncKey", sakke.PointSize, sakke.CheckPoint),
		verification: r.key("PubAuthKey", sakke.TokenSize, sakke.CheckToken),
	}
	if r.child("UserKeyOffset").Text != "" {
		c.offset = r.number("UserKeyOffset", 0)
	}
	return c
}

// keySet also finds the certificate and the UID form under which the signing key is valid.
func (r *record) keySet(certificates []*certificate) *keySet {
	kms := r.text("KmsUri")
	s := &keySet{
		user: r.text("UserUri"), period: r.number("KeyPeriodNo", 0), origin: r.origin(),
		rsk: r.key("UserDecryptKey", sakke.PointSize, sakke.CheckPoint),
		signer: sakke.Signer{
			SSK: r.key("UserSigningKeySSK", 32, nil),
			PVT: r.key("UserPubTokenPVT", sakke.TokenSize, sakke.CheckToken),
		},
	}
	if r.err != nil {
		return nil
	}
	for _, c := range certificates {
		if c.uri == kms {
			s.kms = c
			for _, s.form = range uidForms {
				if s.signer.IssuedTo(c.verification, s.identity()) {
					return s
				}
			}
		}
	}
	switch stated := r.child("UserID").Text; {
	case s.kms == nil:
		r.fail("KmsUri", "is %s, and the folder has no valid KmsCertificate for it; add that KMS's answer to init", shown(kms))
	case stated != "" && !isUID(stated, s.kms.uid(s.user, s.period)):
		r.fail("UserID", "is not the UID that TS 33.180 gives for this UserUri and KeyPeriodNo with the certificate's key period, and the keys are not valid for that UID")
	default:
		r.fail("UserSigningKeySSK", "does not go with UserPubTokenPVT and the PubAuthKey of %s; get the certificate and the key set from the KMS again", shown(kms))
	}
	return nil
}

// decodeText returns the octets that text holds in hexadecimal or base64, or nil.
func decodeText(text string) []byte {
	text = strings.Join(strings.Fields(text), "")
	if b, err := hex.DecodeString(text); err == nil {
		return b
	}
	if b, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "=")); err == nil {
		return b
	}
	return nil
}
