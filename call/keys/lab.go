package keys

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"
	"time"

	"talkaround/call/internal/mikey"
	"talkaround/call/internal/sakke"
	"talkaround/profile"
)

const (
	labURI    = "kms.example.org"
	labPeriod = 365 * 24 * time.Hour
)

// Lab is a KMS for tests and training. Every lab has the same name, and key
// periods of 365 days, so the keys of another lab look like forgeries.
type Lab struct {
	kms     *certificate
	z, ksak []byte
	random  io.Reader
}

// NewLab draws a KMS's secrets from random, which it keeps for the keys that it issues.
func NewLab(random io.Reader) (*Lab, error) {
	z, err := sakke.Secret(random)
	if err != nil {
		return nil, err
	}
	ksak, err := sakke.Secret(random)
	if err != nil {
		return nil, err
	}
	kms := &certificate{uri: labURI, length: int64(labPeriod / time.Second), encryption: sakke.EncryptionKey(z), verification: sakke.AuthenticationKey(ksak)}
	return &Lab{kms, z, ksak, random}, nil
}

// Format keeps the secrets out of whatever package fmt prints.
func (l Lab) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, labURI) }

// NewGroupKey draws a group master key.
func NewGroupKey(random io.Reader) (*profile.GroupKey, error) {
	key, err := newKey(random, mikey.GMK)
	if err != nil {
		return nil, err
	}
	return &profile.GroupKey{Key: key.Secret, ID: key.ID, Rand: key.Rand}, nil
}

// Issue returns a ring with the users' keys for each period from one time to
// another. It holds no group key.
func (l *Lab) Issue(from, until time.Time, users ...string) (*Ring, error) {
	r := &Ring{certificates: []*certificate{l.kms}}
	for _, user := range users {
		for period := l.kms.periodAt(from); period <= l.kms.periodAt(until); period++ {
			v, err := sakke.Secret(l.random)
			if err != nil {
				return nil, err
			}
			s := &keySet{kms: l.kms, user: user, period: period, form: uidForms[0]}
			s.rsk, s.signer = sakke.IssueRSK(l.z, s.identity()), sakke.IssueSigner(l.ksak, s.identity(), v)
			r.sets = append(r.sets, s)
		}
	}
	return r, nil
}

// Documents returns a KMS's two answers to a user, as at now: to init, with
// the certificates, and to keyprov, with the user's secret keys.
func (r *Ring) Documents(user string, now time.Time) (init, keyprov []byte) {
	var certificates, sets strings.Builder
	var kms string
	for _, c := range r.orEmpty().certificates {
		kms = escaped(c.uri)
		fmt.Fprintf(&certificates, certificateXML, kms, c.length, c.offset, c.encryption, c.verification)
	}
	for _, s := range r.setsOf(user) {
		fmt.Fprintf(&sets, keySetXML, escaped(s.kms.uri), escaped(user), s.kms.uid(user, s.period),
			xmlTime(s.kms.start(s.period)), xmlTime(s.kms.start(s.period+1).Add(-time.Second)), s.period, s.rsk, s.signer.SSK, s.signer.PVT)
	}
	return fmt.Appendf(nil, responseXML, escaped(user), kms, xmlTime(now), "init", "KmsInit", &certificates),
		fmt.Appendf(nil, responseXML, escaped(user), kms, xmlTime(now), "keyprov", "KmsKeyProv", &sets)
}

func xmlTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func escaped(s string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(s)) // a builder gives no error
	return b.String()
}

const responseXML = `<?xml version="1.0" encoding="UTF-8"?>
<KmsResponse xmlns="urn:3gpp:ns:mcsecKMSInterface:1.0" Version="1.0.0">
  <UserUri>%s</UserUri>
  <KmsUri>%s</KmsUri>
  <Time>%s</Time>
  <ClientReqUrl>https://%[2]s/keymanagement/identity/v1/%[4]s</ClientReqUrl>
  <KmsMessage>
    <%[5]s Version="1.0.0">
%[6]s    </%[5]s>
  </KmsMessage>
</KmsResponse>
`

const certificateXML = `      <KmsCertificate Version="1.1.0" Role="Root">
        <KmsUri>%s</KmsUri>
        <UserIdFormat>2</UserIdFormat>
        <UserKeyPeriod>%d</UserKeyPeriod>
        <UserKeyOffset>%d</UserKeyOffset>
        <PubEncKey>%X</PubEncKey>
        <PubAuthKey>%X</PubAuthKey>
      </KmsCertificate>
`

const keySetXML = `      <KmsKeySet Version="1.1.0">
        <KmsUri>%s</KmsUri>
        <UserUri>%s</UserUri>
        <UserID>%x</UserID>
        <ValidFrom>%s</ValidFrom>
        <ValidTo>%s</ValidTo>
        <KeyPeriodNo>%d</KeyPeriodNo>
        <UserDecryptKey>%X</UserDecryptKey>
        <UserSigningKeySSK>%X</UserSigningKeySSK>
        <UserPubTokenPVT>%X</UserPubTokenPVT>
      </KmsKeySet>
`
