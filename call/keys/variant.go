package keys

import (
	"slices"
	"time"

	"talkaround/call/internal/mikey"
)

// Variant is a way in which a peer's key message differs from ours. None is a
// reason to refuse the message.
type Variant uint8

// The variants. Those from LongKey on are known only once the key is open.
const (
	SRTPMap Variant = iota + 1
	GenericMap
	HiddenIdentities
	MissingIdentity
	Policy
	PolicyWithROC
	PolicyNotGCM
	OtherPRF
	ParametersFirst
	SignHeaderUnsigned
	Base64UID
	HexadecimalUID
	OtherPurpose
	ClockApart
	LongKey
	ParametersUnreadable
	MarkedRevoked
	OutOfDate
)

var variantWords = map[Variant]string{
	SRTPMap:              "it lists its streams in an SRTP map (type 0)",
	GenericMap:           "it lists its streams in a generic map (type 2)",
	HiddenIdentities:     "it names the users by UID (roles 8 and 9), not by URI",
	MissingIdentity:      "it leaves out a user or a KMS that the standard requires",
	Policy:               "it states a security policy",
	PolicyWithROC:        "its security policy announces a rollover counter, which a private call has not by default",
	PolicyNotGCM:         "its security policy asks for a cipher other than AES-GCM, which is not supported",
	OtherPRF:             "it names a key derivation other than HMAC-SHA-256, which is not supported",
	ParametersFirst:      "its key parameters come before the sealed key",
	SignHeaderUnsigned:   "its signature leaves out the header of the SIGN payload",
	Base64UID:            "its KMS takes a UID as base64 text",
	HexadecimalUID:       "its KMS takes a UID as hexadecimal text",
	OtherPurpose:         "its key ID marks a key for another purpose",
	ClockApart:           "its time is more than five minutes from this clock",
	LongKey:              "its key has 32 octets, not 16",
	ParametersUnreadable: "its key parameters cannot be read",
	MarkedRevoked:        "its key parameters have the status 0, which some makers read as revoked",
	OutOfDate:            "its key parameters say that the key is not yet active, or has expired",
}

// String says it in plain words, of a message: "its key has 32 octets, not 16".
func (v Variant) String() string { return variantWords[v] }

// The SP parameters that matter here (RFC 3830, 4771 and 7714).
const (
	policyCipher  = 0
	policyROCRate = 13
	policyROCTag  = 18
	cipherGCM     = 6
)

// found returns the variants that apply, in the order of their constants.
func found(applies map[Variant]bool) (variants []Variant) {
	for v, ok := range applies {
		if ok && v != 0 {
			variants = append(variants, v)
		}
	}
	slices.Sort(variants)
	return variants
}

func layoutVariants(m *mikey.Message, purpose mikey.Purpose, now time.Time) map[Variant]bool {
	has := func(role mikey.Role) bool { return m.IDs[role] != "" }
	cipher := m.Policy[policyCipher]
	return map[Variant]bool{
		SRTPMap:          m.MapType == mikey.MapSRTP,
		GenericMap:       m.MapType == mikey.MapGeneric,
		HiddenIdentities: has(mikey.SenderUID) || has(mikey.RecipientUID),
		MissingIdentity: !has(mikey.Sender) && !has(mikey.SenderUID) || !has(mikey.Recipient) && !has(mikey.RecipientUID) ||
			!has(mikey.SenderKMS) || !has(mikey.RecipientKMS),
		Policy:          m.Policy != nil,
		PolicyWithROC:   purpose == mikey.PCK && (m.Policy[policyROCRate] != nil || m.Policy[policyROCTag] != nil),
		PolicyNotGCM:    len(cipher) > 0 && cipher[len(cipher)-1] != cipherGCM,
		OtherPRF:        m.PRF != mikey.PRFSHA256,
		ParametersFirst: m.ParametersFirst,
		OtherPurpose:    mikey.PurposeOf(m.CSBID) != purpose,
		ClockApart:      !now.IsZero() && now.Sub(m.Time).Abs() > 5*time.Minute,
	}
}
