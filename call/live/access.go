package live

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"strings"
	"time"

	"talkaround/profile"
	"talkaround/profile/textfile"
	"talkaround/wire/tcp"
)

const maxPEMFile = 4 << 20

// Step is a step on the way to the server that is the driver's, not the handset's.
type Step string

// The steps, in their order.
const (
	StepResolve Step = "resolve"
	StepConnect Step = "connect"
	StepTLS     Step = "tls"
	StepToken   Step = "token"
)

// AccessError says which step failed, why, and what to do about it.
type AccessError struct {
	Step   Step
	Err    error
	Remedy string
}

func (e *AccessError) Error() string { return e.Err.Error() + "; " + e.Remedy }
func (e *AccessError) Unwrap() error { return e.Err }

// CheckAccessFiles reads the profile's files for TLS and its token, as going online does.
func CheckAccessFiles(p *profile.Profile) (faults []*AccessError) {
	if _, fault := clientTLS(p); fault != nil {
		faults = append(faults, fault)
	}
	if fault := readToken(p).fault; fault != nil {
		faults = append(faults, fault)
	}
	return faults
}

var tlsRemedies = map[error]string{
	tcp.ErrNotTLS:      `give the TLS port in server.address, usually 5061, or set server.transport to "tcp"`,
	tcp.ErrUnknownCA:   "set server.ca_file to the certificate of the operator's CA",
	tcp.ErrWrongName:   "use a name that it has in server.address, or set server.tls_name",
	tcp.ErrOutOfDate:   "check this computer's clock; if that is right, the operator must renew the certificate",
	tcp.ErrCertNeeded:  "get one from the operator, and set server.cert_file and server.key_file",
	tcp.ErrCertRefused: "ask the operator whether the server trusts the CA of server.cert_file",
	tcp.ErrHandshake:   "ask the operator about the server's certificate, and whether it has TLS 1.2 or later",
}

// streamFault explains the end of our connection to the server.
func streamFault(r tcp.Report) *AccessError {
	for cause, remedy := range tlsRemedies {
		if errors.Is(r.Err, cause) {
			return &AccessError{StepTLS, fmt.Errorf("no TLS with the server at %s: %w", r.Remote, r.Err), remedy}
		}
	}
	err := fmt.Errorf("the %s connection to the server at %s broke: %w", r.Transport(), r.Remote, r.Err)
	if !r.Local.IsValid() {
		err = fmt.Errorf("cannot reach the server at %s over %s: %w", r.Remote, r.Transport(), r.Err)
	} else if r.Closed() {
		err = fmt.Errorf("the server at %s closed the %s connection", r.Remote, r.Transport())
	}
	return &AccessError{StepConnect, err, "check that the server runs, and server.address and server.transport"}
}

// clientTLS is nil for a profile without TLS. Nothing turns verification off.
func clientTLS(p *profile.Profile) (*tls.Config, *AccessError) {
	s := p.Server
	if !s.TLS {
		return nil, nil
	}
	config, authorities, err := loadTLS(p, "server", s.CAFile, s.CertFile, s.KeyFile)
	if err != nil {
		return nil, &AccessError{StepTLS, err, "correct the profile, or get the file again from the operator"}
	}
	host, _, _ := net.SplitHostPort(s.Address)
	host, _, _ = strings.Cut(host, "%")
	config.RootCAs, config.ServerName = authorities, cmp.Or(s.TLSName, host)
	return config, nil
}

func serverTLS(p *profile.Profile) (*tls.Config, error) {
	config, authorities, err := loadTLS(p, "lab", p.Lab.CAFile, p.Lab.CertFile, p.Lab.KeyFile)
	if authorities != nil {
		config.ClientCAs, config.ClientAuth = authorities, tls.RequireAndVerifyClientCert
	}
	return config, err
}

// loadTLS reads those of a table's files that are named.
func loadTLS(p *profile.Profile, table, ca, cert, key string) (_ *tls.Config, authorities *x509.CertPool, _ error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if cert != "" {
		own, err := loadPair(table, p.Path(cert), p.Path(key))
		if err != nil {
			return nil, nil, err
		}
		config.Certificates = []tls.Certificate{own}
	}
	if ca == "" {
		return config, nil, nil
	}
	data, err := readText(table+".ca_file", p.Path(ca), maxPEMFile)
	if err != nil {
		return nil, nil, err
	}
	if authorities = x509.NewCertPool(); !authorities.AppendCertsFromPEM(data) {
		return nil, nil, fmt.Errorf("%s.ca_file %s holds no certificate in PEM form", table, p.Path(ca))
	}
	return config, authorities, nil
}

func loadPair(table, cert, key string) (tls.Certificate, error) {
	certText, certErr := readText(table+".cert_file", cert, maxPEMFile)
	keyText, keyErr := readText(table+".key_file", key, maxPEMFile)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	own, err := tls.X509KeyPair(certText, keyText)
	switch {
	case err != nil && bytes.Contains(keyText, []byte("ENCRYPTED")):
		err = fmt.Errorf(`%s.key_file %s is locked with a passphrase, which "openssl pkey" can remove`, table, key)
	case err != nil:
		err = fmt.Errorf("%s.cert_file %s and key_file %s cannot be used: %s", table, cert, key, strings.TrimPrefix(err.Error(), "tls: "))
	case own.Leaf != nil && time.Now().After(own.Leaf.NotAfter):
		err = fmt.Errorf("%s.cert_file %s expired on %s UTC", table, cert, own.Leaf.NotAfter.UTC().Format(time.DateTime))
	}
	return own, err
}

// readText reads the file that a key of the profile names, however an editor saved it.
func readText(key, path string, limit int64) ([]byte, error) {
	data, err := textfile.Read(path, limit)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	if err != nil {
		return nil, fmt.Errorf("%s %s cannot be read: %w", key, path, err)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s %s is not text, such as PEM", key, path)
	}
	return []byte(text), nil
}
