// Package siptest plays the far end of SIP by hand, on virtual time, for tests.
package siptest

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/profile"
	"talkaround/wire/sipmsg"
)

// Peer is where the far end is.
var Peer = sipua.Peer{Address: netip.MustParseAddrPort("192.0.2.1:5060")}

// Sent is a message of the end under test.
type Sent struct {
	*sipmsg.Message
	To sipua.Peer
	At time.Duration
}

// Far is the far end, and the surroundings of the near one.
type Far struct {
	testing.TB
	core.Outlet
	Env *core.Env
	// Deliver gives a message to the end under test.
	Deliver func(sipua.Peer, *sipmsg.Message) error
	Reports []core.Report

	sent   []Sent
	serial int
}

// New makes a far end for the user sip:ann@example.org at 192.0.2.2.
func New(t testing.TB) *Far {
	f := &Far{TB: t}
	f.Env = &core.Env{
		Profile: profile.Builtin("sip:ann@example.org"), Address: netip.MustParseAddr("192.0.2.2"), Rand: rand.New(rand.NewPCG(1, 2)), Out: f,
	}
	return f
}

// Report keeps a report.
func (f *Far) Report(r core.Report) { f.Reports = append(f.Reports, r) }

// Send takes a message of the end under test, by way of its wire form.
func (f *Far) Send(to sipua.Peer, m *sipmsg.Message) {
	b, err := m.Append(nil)
	if err != nil {
		f.Fatal(err)
	}
	f.sent = append(f.sent, Sent{f.parse(string(b)), to, f.Env.Mono})
}

func (f *Far) parse(text string) *sipmsg.Message {
	m, err := sipmsg.Parse([]byte(text))
	if err != nil {
		f.Fatalf("%v in\n%s", err, text)
	}
	return m
}

// Wait lets time pass.
func (f *Far) Wait(d time.Duration) {
	end := f.Env.Mono + d
	for at, ok := f.Env.Next(); ok && at <= end; at, ok = f.Env.Next() {
		f.Env.Advance(at, time.Time{})
	}
	f.Env.Advance(end, time.Time{})
}

// Take removes and returns the requests of a method, or with "" the responses.
func (f *Far) Take(method string) (taken []Sent) {
	f.sent = slices.DeleteFunc(f.sent, func(s Sent) bool {
		if s.Method == method {
			taken = append(taken, s)
		}
		return s.Method == method
	})
	return taken
}

// Expect is Take for exactly one message.
func (f *Far) Expect(method string) Sent {
	f.Helper()
	all := f.Take(method)
	if len(all) != 1 {
		f.Fatalf("at %s: %d of %q, want 1", f.Env.Mono, len(all), method)
	}
	return all[0]
}

// ExpectNo fails if a request of one of the methods was sent.
func (f *Far) ExpectNo(methods ...string) {
	f.Helper()
	for _, method := range methods {
		if all := f.Take(method); all != nil {
			f.Fatalf("an unexpected %q at %s", method, all[0].At)
		}
	}
}

// Write delivers a message. A line of it that starts with a line break is the body.
func (f *Far) Write(lines ...string) error {
	head, body, _ := strings.Cut(strings.Join(lines, "\n"), "\n\n")
	return f.Deliver(Peer, f.parse(fmt.Sprintf("%s\r\nContent-Length: %d\r\n\r\n%s", strings.ReplaceAll(head, "\n", "\r\n"), len(body), body)))
}

// Reply answers a request, with the tag "far".
func (f *Far) Reply(to Sent, status int, lines ...string) { f.ReplyAs("far", to, status, lines...) }

// ReplyAs answers a request with a tag. Its headers have their compact names.
func (f *Far) ReplyAs(tag string, to Sent, status int, lines ...string) {
	address := to.Get("To")
	if !strings.Contains(address, ";tag=") {
		address += ";tag=" + tag
	}
	_ = f.Write(append([]string{
		fmt.Sprintf("SIP/2.0 %d Because", status), "v: " + to.Get("Via"), "f: " + to.Get("From"), "t: " + address,
		"i: " + to.Get("Call-ID"), "CSeq: " + to.Get("CSeq"),
	}, lines...)...)
}

// Ask sends a request in the dialog that began with a request of the near end,
// or with a zero Sent outside any.
func (f *Far) Ask(began Sent, method string, lines ...string) {
	f.serial++
	to, callID := "<sip:ann@example.org>", fmt.Sprint("far", f.serial)
	if began.Message != nil {
		to, callID = began.Get("From"), began.Get("Call-ID")
	}
	_ = f.Write(append([]string{
		method + " sip:ann@192.0.2.2:5070 SIP/2.0", fmt.Sprint("Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK", f.serial),
		"From: <sip:far@example.org>;tag=far", "To: " + to, "Call-ID: " + callID, fmt.Sprint("CSeq: ", f.serial, " ", method),
	}, lines...)...)
}

// Said returns the reports that hold the words.
func (f *Far) Said(words string) []core.Report {
	return slices.DeleteFunc(slices.Clone(f.Reports), func(r core.Report) bool { return !strings.Contains(r.Text(), words) })
}

// SaidOnce returns the one report that holds the words.
func (f *Far) SaidOnce(words string) core.Report {
	f.Helper()
	all := f.Said(words)
	if len(all) != 1 {
		for _, r := range f.Reports {
			f.Log(r.Text())
		}
		f.Fatalf("%d reports say %q, want 1", len(all), words)
	}
	return all[0]
}

// Equal compares the printed forms of two values.
func (f *Far) Equal(what string, got, want any) {
	f.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		f.Fatalf("%s: got %v, want %v", what, got, want)
	}
}
