package client

import (
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/call/internal/sipua/siptest"
	"talkaround/profile"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	sec  = time.Second
	ours = "<sip:ann@192.0.2.2:5070>"
)

type rig struct {
	*siptest.Far
	c *Client
}

func newRig(t *testing.T, changes ...func(*profile.Server)) *rig {
	r := &rig{Far: siptest.New(t)}
	r.Env.Profile.Server.Keepalive = 24 * time.Hour
	for _, change := range changes {
		change(&r.Env.Profile.Server)
	}
	r.c = New(r.Env, r.Send)
	r.Deliver = r.c.Receive
	return r
}

func (r *rig) start() siptest.Sent {
	r.Helper()
	r.c.Start(siptest.Peer.Address)
	return r.Expect("REGISTER")
}

// affiliate grants the SUBSCRIBE and the PUBLISH that follow the settings.
func (r *rig) affiliate() (subscribe, publish siptest.Sent) {
	r.Helper()
	subscribe = r.Expect("SUBSCRIBE")
	r.ExpectNo("PUBLISH")
	r.Reply(subscribe, 200)
	publish = r.Expect("PUBLISH")
	r.Reply(publish, 200, "SIP-ETag: groups")
	r.Ask(subscribe, "NOTIFY", "o: presence", "Subscription-State: active", "c: "+mcxml.PresenceType, "\n"+string(publish.Part(mcxml.PresenceType)))
	r.Equal("the answer to the NOTIFY", r.Expect("").Status, 200)
	r.Equal("groups", len(r.c.Affiliated()), 2)
	return subscribe, publish
}

// online gets in, with those headers in the 200 to the settings.
func (r *rig) online(headers ...string) {
	r.Helper()
	r.Reply(r.start(), 200)
	r.Reply(r.Expect("PUBLISH"), 200, headers...)
	r.affiliate()
}

// after expects a request when that much time has passed, and no sooner.
func (r *rig) after(d time.Duration, method string) siptest.Sent {
	r.Helper()
	if d > 0 {
		r.Wait(d - time.Millisecond)
		r.ExpectNo(method)
	}
	r.Wait(min(d, time.Millisecond))
	return r.Expect(method)
}

func infoOf(s siptest.Sent) mcxml.Info {
	info, _ := mcxml.ParseInfo(s.Part(mcxml.InfoType))
	return info
}

func TestOurOwnBindingTimesTheRefresh_RFC3261_10_2_4(t *testing.T) {
	for headers, want := range map[string]time.Duration{
		"m: <sip:ann@192.0.2.9:5070>;expires=2, " + ours + ";expires=6":                  3 * sec,
		"m: <sip:ann@192.0.2.2:5070;transport=tcp>;expires=2\nm: " + ours + ";expires=6": 3 * sec,
		"m: <sip:ANN@192.0.2.2:5070>;expires=2, <SIP:%61nn@192.0.2.2:5070;ob>;expires=6": 3 * sec,
		"Expires: 2\nm: " + ours + ";expires=6":                                          3 * sec,
		"Expires: 6\nm: <sip:other@far>;expires=2, " + ours:                              3 * sec,
		"m: <sip:other@far>;expires=60, <sip:ann@nat.example:40000>;expires=4":           2 * sec,
	} {
		r := newRig(t)
		r.Reply(r.start(), 200, headers)
		r.after(want, "REGISTER")
	}
}

func TestARegistrarThatBargains(t *testing.T) {
	r := newRig(t)
	r.Reply(r.start(), 423, "Min-Expires: 7200")
	again := r.Expect("REGISTER")
	r.Equal("Expires", again.Get("Expires"), 7200)
	r.Reply(again, 503, "Retry-After: 20 (upgrading);duration=60")
	r.SaidOnce("asks us to wait 20 s")
	r.Reply(r.after(20*sec, "REGISTER"), 200, "m: "+ours+";expires=0")
	r.Equal("state", r.c.State, core.OutOfCoverage)
}

func TestServiceRoute_RFC3608_6_1(t *testing.T) {
	r := newRig(t)
	r.Reply(r.start(), 200, "Expires: 20", "Service-Route: <sip:a;lr>, <sip:b;lr>", "Service-Route: <sip:c;lr>")
	settings := r.Expect("PUBLISH")
	r.Reply(settings, 200, "Expires: 24")
	subscribe, publish := r.affiliate()
	for _, s := range []siptest.Sent{settings, subscribe, publish} {
		r.Equal(s.Method, s.List("Route"), "<sip:a;lr>, <sip:b;lr>, <sip:c;lr>")
	}
	refresh := r.after(10*sec, "REGISTER")
	r.Equal("a REGISTER's route", refresh.Get("Route"), "")
	r.Reply(refresh, 200)
	r.Equal("the route once withdrawn", r.after(2*sec, "PUBLISH").Get("Route"), "")
}

func TestTheAnswerModeIsKeptPublished_RFC3903_4(t *testing.T) {
	r := newRig(t)
	r.online("SIP-ETag: one", "Expires: 10")
	refresh := r.after(5*sec, "PUBLISH")
	r.Equal("the refresh", []string{refresh.Get("Event"), refresh.Get("SIP-If-Match"), refresh.Get("Expires")}, "[poc-settings one 4294967295]")
	r.Reply(refresh, 412)
	afresh := r.Expect("PUBLISH")
	r.Equal("after 412", afresh.Get("SIP-If-Match"), "")
	r.Reply(afresh, 503, "Retry-After: 7")
	r.Reply(r.after(7*sec, "PUBLISH"), 500)
	r.SaidOnce("has not taken our answer mode")
	r.Reply(r.after(5*sec, "PUBLISH"), 423, "Min-Expires: 60")
	r.SaidOnce("did not take our answer mode")
	r.Wait(time.Minute)
	r.ExpectNo("PUBLISH")
}

func TestTheTokenGoesFirstAndAgainWhenItChanges_7_2_2(t *testing.T) {
	const identity = "sip:+15550100@ims.example.org"
	r := newRig(t, func(s *profile.Server) { s.Identity, s.Password = identity, "secret" })
	r.c.SetToken("first")
	r.Reply(r.start(), 401, `WWW-Authenticate: Digest realm="r", nonce="n"`)
	register := r.Expect("REGISTER")
	r.Equal("REGISTER", []string{register.URI, register.Get("To"), register.Challenges("Authorization")[0].Params["username"]},
		"[sip:ims.example.org <"+identity+"> +15550100]")
	r.Reply(register, 200)
	settings := r.Expect("PUBLISH")
	r.Equal("mcptt-info", infoOf(settings), mcxml.Info{AccessToken: "first", ClientID: r.Env.Profile.ClientID()})
	r.ExpectNo("SUBSCRIBE")
	r.Equal("state", r.c.State, core.Registering)
	r.Reply(settings, 200, "SIP-ETag: one")
	_, publish := r.affiliate()
	r.Equal("identities", []string{sipmsg.URI(publish.Get("From")), infoOf(publish).RequestURI}, "["+identity+" sip:ann@example.org]")

	r.c.SetToken("first")
	r.ExpectNo("PUBLISH")
	r.c.SetToken("second")
	r.c.SetToken("third")
	r.Reply(r.Expect("PUBLISH"), 200, "SIP-ETag: two")
	renewal := r.Expect("PUBLISH")
	r.Equal("the renewal", infoOf(renewal).AccessToken+" "+renewal.Get("SIP-If-Match"), "third two")
	r.Reply(renewal, 403, `Warning: 399 far "101 no"`)
	r.SaidOnce("the access token is not accepted")
	r.Equal("state", r.c.State, core.Online)

	r.c.Stop()
	last := r.Take("PUBLISH")[1]
	r.Equal("logging off", last.Get("Event")+" "+last.Get("Expires"), "poc-settings 0")
}

func TestARefusedTokenIsNamedAndTheNextIsTried(t *testing.T) {
	for warning, words := range map[string]string{"101": "access token", "139": "signed XML", "140": "encrypted XML", "141": "does not know", "164": "too many devices"} {
		r := newRig(t)
		r.c.SetToken("old")
		r.Reply(r.start(), 200)
		r.Reply(r.Expect("PUBLISH"), 403, `Warning: 399 far "`+warning+` no"`)
		if no := r.SaidOnce("refused us"); !strings.Contains(no.Text(), words) || no.Topic != core.TopicToken || len(r.Said("password")) > 0 {
			t.Errorf("warning %s: %s", warning, no.Text())
		}
		r.Equal("de-registration", r.Expect("REGISTER").Get("Expires"), 0)
		r.c.SetToken("new")
		r.Reply(r.Expect("REGISTER"), 200)
		r.Equal("the next token", infoOf(r.Expect("PUBLISH")).AccessToken, "new")
	}
}

func TestOfflineEndsTheWaitForAToken(t *testing.T) {
	r := newRig(t)
	r.c.SetToken("old")
	r.Reply(r.start(), 200)
	r.Reply(r.Expect("PUBLISH"), 403)
	r.Expect("REGISTER")
	r.c.StayOffline()
	r.c.SetToken("new")
	r.ExpectNo("REGISTER")
}

func TestTheDeregistrationOvertakesNothing(t *testing.T) {
	r := newRig(t)
	r.c.Connect()
	r.online()
	r.c.Stop()
	long := slices.DeleteFunc(append(r.Take("SUBSCRIBE"), r.Take("PUBLISH")...), func(s siptest.Sent) bool { return !s.To.Stream })
	r.Equal("some request went by TCP", len(long) > 0, true)
	for _, request := range long {
		r.ExpectNo("REGISTER")
		r.Reply(request, 200)
	}
	r.Equal("Expires", r.Expect("REGISTER").Get("Expires"), 0)
}

func TestATokenThatMustWaitLeavesCallsOffNetwork(t *testing.T) {
	r := newRig(t)
	r.c.SetToken("token")
	r.Reply(r.start(), 200)
	r.Reply(r.Expect("PUBLISH"), 503, "Retry-After: 9")
	r.Equal("state", r.SaidOnce("access token was not taken").To, core.OutOfCoverage)
	r.Reply(r.after(9*sec, "REGISTER"), 200)
	r.Reply(r.Expect("PUBLISH"), 200)
	r.affiliate()
}

func TestATokenThatComesLateBringsTheAffiliation(t *testing.T) {
	r := newRig(t)
	r.Reply(r.start(), 200)
	r.Reply(r.Expect("PUBLISH"), 403, `Warning: 399 far "101 no"`)
	r.SaidOnce("wants an access token, and we have none")
	r.Reply(r.Expect("SUBSCRIBE"), 403)
	r.Reply(r.Expect("PUBLISH"), 403)
	r.c.SetToken("token")
	r.Reply(r.Expect("PUBLISH"), 200)
	r.affiliate()
}

func TestARefusedRegistrationNamesItsCause(t *testing.T) {
	const digest = `WWW-Authenticate: Digest realm="r", nonce="n"`
	for _, c := range []struct {
		status        int
		header, words string
		topic         core.Topic
	}{
		{401, digest, "password", core.TopicPassword},
		{403, "s: x", "password", core.TopicPassword},
		{403, `Warning: 399 far "101 no"`, "access token", core.TopicToken},
		{401, digest + ", algorithm=AKAv2-SHA-256", "IMS-AKA", core.TopicRegistration},
		{401, `WWW-Authenticate: Bearer realm="r", authz_server="https://idms.example"`, "IdMS login", core.TopicRegistration},
		{401, digest + ", algorithm=SHA-1", `"SHA-1", which`, core.TopicRegistration},
		{421, "Require: sec-agree", "security agreement", core.TopicRegistration},
		{494, "Security-Server: ipsec-3gpp", "security agreement", core.TopicRegistration},
		{305, "m: <sip:proxy.example>", "sends us on to sip:proxy.example", core.TopicRegistration},
	} {
		r := newRig(t, func(s *profile.Server) { s.Password = "secret" })
		r.Reply(r.start(), 401, digest)
		r.Reply(r.Expect("REGISTER"), c.status, c.header)
		r.Equal(c.header, r.SaidOnce(c.words).Topic, c.topic)
		r.Equal("state", r.c.State, core.Offline)
	}
}

func TestAServerThatForgotUsGetsTheTokenAgain(t *testing.T) {
	r := newRig(t)
	r.c.SetToken("token")
	r.online()
	const unknown = `Warning: 399 far "141 who?"`
	r.c.Request("MESSAGE", sipua.Content{}, func(m *sipmsg.Message) { r.c.Failed(m) })
	r.Reply(r.Expect("MESSAGE"), 404, unknown)
	r.Reply(r.Expect("REGISTER"), 200)
	again := r.Take("PUBLISH")[0]
	r.Equal("token", infoOf(again).AccessToken, "token")
	r.Reply(again, 404, unknown)
	r.ExpectNo("REGISTER")
}

func TestAnAffiliationThatIsNeverConfirmedIsTold(t *testing.T) {
	r := newRig(t)
	r.Reply(r.start(), 200)
	for range 200 {
		for _, s := range append(r.Take("SUBSCRIBE"), r.Take("PUBLISH")...) {
			r.Reply(s, 200)
		}
		r.Wait(sec / 4)
	}
	r.SaidOnce("has not confirmed affiliation to sip:fire-north@example.org")
}

func TestWhatNoProcedureTakesIsShownOrRefused(t *testing.T) {
	r := newRig(t)
	r.Reply(r.start(), 200)
	subscribe := r.Expect("SUBSCRIBE")
	for _, c := range []struct {
		began        siptest.Sent
		method, rest string
		status       int
		words        string
	}{
		{siptest.Sent{}, "MESSAGE", "c: text/plain\n\nhello\x1b[2J", 200, "MESSAGE from sip:far@example.org: hello"},
		{siptest.Sent{}, "MESSAGE", "c: application/x+xml\n\n<a><mcptt-access-token>secret</mcptt-access-token></a>", 200, "application/x+xml: <a>"},
		{subscribe, "NOTIFY", "o: presence\nc: text/plain\n\nodd", 200, "NOTIFY from sip:far@example.org: odd"},
		{subscribe, "NOTIFY", "o: weather", 489, `about "weather"`},
		{siptest.Sent{}, "NOTIFY", "o: reg", 481, "no dialog"},
		{siptest.Sent{}, "REFER", "s: x", 405, "REFER"},
		{siptest.Sent{}, "DANCE", "s: x", 501, "DANCE"},
	} {
		r.Ask(c.began, c.method, c.rest)
		r.Equal(c.method, r.Expect("").Status, c.status)
		r.SaidOnce(c.words)
	}
	r.Equal("escapes and tokens shown", len(r.Said("\x1b"))+len(r.Said("secret")), 0)
	r.Ask(siptest.Sent{}, "OPTIONS")
	r.Equal("Allow", r.Expect("").Get("Allow"), allowed)
}
