package tcp

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"
)

// The causes of a failure of TLS, for errors.Is. The error's text has the details.
var (
	ErrNotTLS      = errors.New("the peer does not speak TLS")
	ErrUnknownCA   = errors.New("its certificate is from an unknown certificate authority (CA)")
	ErrWrongName   = errors.New("its certificate is for another name")
	ErrOutOfDate   = errors.New("its certificate is not valid now")
	ErrCertNeeded  = errors.New("it demands a client certificate")
	ErrCertRefused = errors.New("it refused our certificate")
	// ErrHandshake is any other cause.
	ErrHandshake = errors.New("the TLS handshake failed")
)

// handshake sets up TLS on one connection, and knows why it failed.
type handshake struct {
	config *tls.Config
	// asked is true once a server has asked for our certificate.
	asked bool
}

// run does nothing if h is nil.
func (h *handshake) run(raw *net.TCPConn, accepted bool, patience time.Duration) (stream, error) {
	if h == nil {
		return raw, nil
	}
	conn := tls.Server(raw, h.config)
	if !accepted {
		config := h.config.Clone()
		config.GetClientCertificate = h.certificate
		conn = tls.Client(raw, config)
	}
	_ = raw.SetDeadline(time.Now().Add(patience))
	if err := conn.Handshake(); err != nil {
		return nil, h.explain(err, conn.ConnectionState().Version != 0)
	}
	return conn, raw.SetDeadline(time.Time{})
}

// certificate gives ours whichever authorities the server lists, so that a
// refusal is of the certificate and not of its absence.
func (h *handshake) certificate(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	if h.asked = true; len(h.config.Certificates) == 0 {
		return &tls.Certificate{}, nil
	}
	return &h.config.Certificates[0], nil
}

// explain is given whether the peer got as far as agreeing on a version.
func (h *handshake) explain(err error, greeted bool) error {
	if bad, ok := errors.AsType[*tls.CertificateVerificationError](err); ok && len(bad.UnverifiedCertificates) > 0 {
		return explainCertificate(bad.Err, bad.UnverifiedCertificates[0])
	}
	_, garbled := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case garbled:
		return fmt.Errorf("%w: it sent something else", ErrNotTLS)
	case !greeted && errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("%w: it is silent in the handshake", ErrNotTLS)
	case !greeted && hungUp(err):
		return fmt.Errorf("%w: it hung up at the handshake", ErrNotTLS)
	case h.asked && (hungUp(err) || alert(err) != ""):
		return h.explainEnd(err)
	}
	return fmt.Errorf("%w: %s", ErrHandshake, err.Error())
}

// explainEnd is for an end before the first message. In TLS 1.3 a server judges
// our certificate only when our side of the handshake is over.
func (h *handshake) explainEnd(err error) error {
	how := "it asked for one, and then hung up"
	if said := alert(err); said != "" {
		how = fmt.Sprintf("it said %q", said)
	} else if !hungUp(err) {
		return err
	}
	switch {
	case !h.asked:
		return err
	case len(h.config.Certificates) == 0:
		return fmt.Errorf("%w: %s", ErrCertNeeded, how)
	}
	return fmt.Errorf("%w: %s", ErrCertRefused, how)
}

// alert is the text of the peer's TLS alert, if err is one.
func alert(err error) string {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "remote error" {
		return strings.TrimPrefix(op.Err.Error(), "tls: ")
	}
	return ""
}

func hungUp(err error) bool {
	_, reset := errors.AsType[*os.SyscallError](err)
	return reset || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

func explainCertificate(err error, leaf *x509.Certificate) error {
	const day = "2006-01-02 15:04 UTC"
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok || errors.As(err, new(x509.SystemRootsError)) {
		return fmt.Errorf("%w: %.120q", ErrUnknownCA, leaf.Issuer)
	}
	if wrong, ok := errors.AsType[x509.HostnameError](err); ok {
		return fmt.Errorf("%w: %.200s, not %s", ErrWrongName, names(leaf), wrong.Host)
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		if c := invalid.Cert; time.Now().Before(c.NotBefore) {
			return fmt.Errorf("%w: it starts on %s", ErrOutOfDate, c.NotBefore.UTC().Format(day))
		}
		return fmt.Errorf("%w: it expired on %s", ErrOutOfDate, invalid.Cert.NotAfter.UTC().Format(day))
	}
	return fmt.Errorf("%w: %s", ErrHandshake, err.Error())
}

func names(c *x509.Certificate) string {
	all := c.DNSNames
	for _, ip := range c.IPAddresses {
		all = append(all[:len(all):len(all)], ip.String())
	}
	if len(all) == 0 {
		return fmt.Sprintf("it lists no subject alternative name, and its common name %q does not count; so it is for nobody", c.Subject.CommonName)
	}
	return "it names " + strings.Join(all, ", ")
}
