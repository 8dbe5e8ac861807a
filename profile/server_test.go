package profile

import (
	"net/netip"
	"testing"
)

func TestServerAccessKeys(t *testing.T) {
	p := mustParse(t, minimal+`session_type = "Chat"
[server]
transport = "TLS"
identity = "sip:+15550100@ims.example.org"
client_id = "6F1C2A3E-0B7D-4C59-9E21-5A8D3F40C7B6"
[lab]
trusted_proxies = ["192.0.2.1", "2001:db8::/32"]
`)
	if !p.Groups[0].Chat || !p.Server.TLS || !p.Server.TCP || p.Identity() != "sip:+15550100@ims.example.org" ||
		p.ClientID() != "urn:uuid:6f1c2a3e-0b7d-4c59-9e21-5a8d3f40c7b6" {
		t.Errorf("read as %+v", p)
	}
	for address, want := range map[string]bool{"192.0.2.1": true, "::ffff:192.0.2.1": true, "192.0.2.2": false, "2001:db8::9": true} {
		if p.Lab.Trusts(netip.MustParseAddr(address)) != want {
			t.Errorf("trust in %s is not %t", address, want)
		}
	}
}

// A server keeps affiliations by client ID, so no release may change it. The
// value is that of Python's uuid.uuid5.
func TestClientIDFollowsTheUser(t *testing.T) {
	alice, bob := Builtin("sip:alice@example.org").ClientID(), Builtin("sip:bob@example.org").ClientID()
	if alice != "urn:uuid:51a945bb-289d-535c-b2fc-709a9137e60c" || bob == alice {
		t.Errorf("alice has %s and bob %s", alice, bob)
	}
}
