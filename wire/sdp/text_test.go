package sdp

import (
	"net/netip"
	"testing"
)

func FuzzDottedQuad(f *testing.F) {
	for _, s := range []string{"239.255.0.1", "0.0.0.0", "1.2.3", "1.2.3.", "1..2.3", "1.2.3.4.5", "1.2.3.256", "1.02.3.4", "::1", ""} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		want, _ := netip.ParseAddr(s)
		if got, ok := dottedQuad(s); ok != want.Is4() || ok && got != want {
			t.Errorf("%q is %v, %v; want %v", s, got, ok, want)
		}
	})
}
