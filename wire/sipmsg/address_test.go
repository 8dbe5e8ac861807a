package sipmsg

import "testing"

// The pairs are of the kinds that RFC 3261 19.1.4 lists.
func TestSameURI(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"sip:%61nn@example.org;transport=TCP", "SIP:ann@Example.ORG;Transport=tcp"}: true,
		{"sip:ann@example.org;ob", "sip:ann@example.org;other=5"}:                    true,
		{"sip:ann@[2001:db8:0::1]:5070", "sip:ann@[2001:DB8::1]:5070"}:               true,
		{"sip:ann@example.org", "sip:Ann@example.org"}:                               false,
		{"sip:ann@example.org", "sips:ann@example.org"}:                              false,
		{"sip:ann@example.org", "sip:ann@example.org:5060"}:                          false,
		{"sip:ann@example.org", "sip:ann@example.org;transport=udp"}:                 false,
		{"sip:ann@example.org;gr=1", "sip:ann@example.org;gr=2"}:                     false,
		{"sip:ann@example.org", "sip:ann@example.org?subject=x"}:                     false,
	} {
		if SameURI(pair[0], pair[1]) != want || SameURI(pair[1], pair[0]) != want {
			t.Errorf("%s: want %t", pair, want)
		}
	}
}

func TestViaWithWhiteSpace_RFC3261_7_3_1(t *testing.T) {
	m, err := Parse([]byte("OPTIONS sip:a@b SIP/2.0\r\nVIA  : SIP / 2.0 / UDP\r\n\t[2001:db8::1] : 5080 ; branch = z9hG4bK1 ,\r\n SIP/2.0/TCP h\r\n" +
		"f\t:<sip:a@b>\r\nt:<sip:a@b>\r\ni:c\r\ncseq: 0009\r\n OPTIONS\r\nl : 0\r\n\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	vias := m.All("Via")
	if host, port := SentBy(vias[0]); host != "2001:db8::1" || port != 5080 || m.Branch() != "z9hG4bK1" || len(vias) != 2 {
		t.Errorf("read %q as %s, %d and %s", vias, host, port, m.Branch())
	}
}
