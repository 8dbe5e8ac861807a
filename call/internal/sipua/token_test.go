package sipua_test

import (
	"testing"

	"talkaround/call/internal/sipua"
)

func TestTheLastTwoTokensAreConcealed(t *testing.T) {
	var tokens sipua.Tokens
	for _, token := range []string{"first-token-1", "second-token-2", "", "third-token-3", "third-token-3"} {
		tokens.Add(token)
	}
	const want = "first-token-1 xxxxxxxxxxxxxx xxxxxxxxxxxxx"
	if got := string(tokens.Conceal([]byte("first-token-1 second-token-2 third-token-3"))); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	const header = "To: <sip:alice@example.org>"
	if got := string((&sipua.Tokens{"alice", "sip:alice@example.org"}).Conceal([]byte(header))); got != header {
		t.Errorf("a token that is short or a URI changed the header to %q", got)
	}
}
