package check_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call/check"
	"talkaround/wire"
)

var vantages = []vantage{
	{name: "direct"},
	{name: "over TCP", tcp: true},
	{name: "retransmitted", twice: true},
	{name: "on one host", oneHost: true},
	{name: "both sides of a proxy", proxy: true},
	{name: "compact", every: strings.NewReplacer("\nContact:", "\nm:", "\nAccept-Contact:", "\na:", "\nFrom:", "\nf:", "\nTo:", "\nt:",
		"\nCall-ID:", "\ni:", "\nVia:", "\nv:", "\nEvent:", "\no:", `="urn%3Aurn-7%3A`, `="urn%3Aother,urn%3aurn-7:`)},
	{name: "before a proxy", proxy: true, noFar: true},
	{name: "behind a proxy", proxy: true, noNear: true},
}

type spoil func(s story) story

func at(name string, change func(*step)) spoil {
	return func(s story) story {
		change(&s[slices.IndexFunc(s, func(st step) bool { return st.name == name })])
		return s
	}
}

func swap(name, old, with string) spoil {
	return at(name, func(st *step) {
		if !strings.Contains(st.sip+st.floor, old) {
			panic(fmt.Sprintf("the step %q has no %q", name, old))
		}
		st.sip, st.floor = strings.Replace(st.sip, old, with, 1), strings.Replace(st.floor, old, with, 1)
	})
}

func drop(names ...string) spoil {
	return func(s story) story {
		return slices.DeleteFunc(s, func(st step) bool { return slices.Contains(names, st.name) })
	}
}

// again sends a step n times more.
func again(name string, n int, gap time.Duration) spoil {
	return func(s story) story {
		i := slices.IndexFunc(s, func(st step) bool { return st.name == name })
		repeat := s[i]
		repeat.wait = gap
		return slices.Insert(s, i+1, slices.Repeat(story{repeat}, n)...)
	}
}

func all(spoils ...spoil) spoil {
	return func(s story) story {
		for _, change := range spoils {
			s = change(s)
		}
		return s
	}
}

const (
	ann = "sip:ann@ims.example"
	// absent is a warning that --strict makes an error.
	absent check.Severity = "absence"
)

var onlineFaults = []struct {
	rule     string
	severity check.Severity
	user     string
	spoil    spoil
}{
	{"feature-tags", check.Error, ann, swap("register", ";+g.3gpp.mcptt", "")},
	{"feature-tags", check.Error, ann, swap("invite", "icsi.mcptt", "icsi.mmtel")},
	{"feature-tags", absent, ann, swap("register", ";+g.3gpp.mcptt;"+icsi, "")},
	{"invite-incomplete", check.Error, ann, swap("invite", "Accept-Contact: *;+g.3gpp.mcptt;require;explicit\n", "")},
	{"invite-incomplete", check.Error, ann, swap("invite", prefer, "")},
	{"invite-incomplete", check.Error, ann, swap("invite", kind, "")},
	{"invite-incomplete", check.Error, ann, swap("rejoin", groupID, "")},
	{"invite-incomplete", check.Error, ann, swap("invite", clientID, "")},
	{"invite-incomplete", check.Warning, ann, swap("invite", info(kind+groupID+clientID), "")},
	{"client-id", check.Error, ann, swap("settings", annID, "radio-7")},
	{"client-id", check.Error, ann, swap("alert", "6f1c", "0000")},
	{"publish-expires", check.Error, ann, swap("settings", "4294967295", "3600")},
	{"publish-expires", check.Error, ann, swap("affiliate", forever, "")},
	{"profile-index", check.Error, ann, swap("settings", index, "")},
	{"rejoin", check.Error, ann, swap("rejoin", ";gr=5f2a", "")},
	{"rejoin", absent, ann, swap("rejoin", ";gr=5f2a", ";gr=5f")},
	{"rejoin", check.Error, ann, all(swap("rejoin", "c2\nCSeq: 1", "c1\nCSeq: 5"), drop("rejoin 200"))},
	{"indicators", check.Error, ann, swap("upgrade", noAlert, "")},
	{"indicators", check.Error, ann, swap("upgrade", noAlert, noAlert+"<imminentperil-ind>false</imminentperil-ind>")},
	{"resource-priority", check.Error, ann, swap("upgrade", "Resource-", "X-")},
	{"resource-priority", check.Error, ann, swap("cancel", "Resource-", "X-")},
	{"alert-location", check.Error, ann, swap("alert", location, "")},
	{"private-callee", check.Error, ann, swap("private", callee, callee+callee)},
	{"private-callee", check.Error, ann, swap("private", "resource-lists+xml", "other")},
	{"floor-parameters", check.Error, ann, swap("invited 200", "mc_priority", "mc_queueing;mc_priority")},
	{"floor-parameters", check.Error, ann, swap("invited 200", "mc_priority=5", "mc_priority=4")},
	{"floor-parameters", check.Error, ann, swap("upgrade", "mc_queueing", "mc_queueing;mc_granted")},
	{"floor-parameters", check.Warning, check.Server, swap("invite 200", "mc_priority=5", "mc_priority=9")},
	{"floor-request", check.Error, ann, swap("request", "\x05", "\x06")},
	{"floor-request", check.Error, ann, swap("request", noLocation, "")},
	{"voice-after-release", check.Error, ann, at("last words", func(st *step) { st.voice = 15 })},
	{"voice-after-release", check.Error, ann, at("after bye", func(st *step) { st.voice = 15 })},
	{"floor-ack", check.Error, ann, swap("ack", "\x0a\x02\x00\x00", "\x0a\x02\x00\x02")},
	{"floor-ack", check.Error, ann, swap("ack", "\x05", "\x0a")},
	{"floor-ack", absent, ann, swap("ack", "\x05", "\x02")},
	{"no-access-token", check.Warning, ann, swap("settings", token, "")},
	{"decline-warning", check.Warning, ann, swap("unwanted 480", declined, "")},
	{"manual-answer", check.Warning, ann, drop("invited 180")},
	{"voice-without-grant", absent, ann, drop("granted")},
	{"voice-without-grant", check.Warning, ann, at("talk", func(st *step) { st.ssrc = 8 })},
	{"voice-without-grant", check.Warning, ann, at("revoked", func(st *step) { st.voice = 15 })},
	{"floor-ack-missing", absent, ann, drop("ack")},
	{"floor-repeats", check.Warning, ann, again("request", 3, time.Second)},
	{"floor-repeats", check.Warning, ann, again("turn ends", 2, 3*time.Second)},
	{"queued-grant-unused", check.Warning, ann, at("turn", func(st *step) { st.wait = 3 * time.Second })},
	{"floor-state-missing", absent, check.Server, drop("taken")},
	{"info-missing", absent, check.Server, drop("info", "info 200")},
	{"alert-receipt-missing", absent, check.Server, drop("receipt", "receipt 200")},
}

func TestEachFaultThroughAServerNamesItsCulprit(t *testing.T) {
	for i, c := range onlineFaults {
		t.Run(fmt.Sprint(i, c.rule), func(t *testing.T) {
			t.Parallel()
			for n, v := range vantages {
				if testing.Short() && n != i%len(vantages) {
					continue
				}
				strict := n == 1
				want, server := v.hosts()
				if c.user == check.Server {
					want = server
				}
				severity := c.severity
				if severity == absent {
					severity = map[bool]check.Severity{true: check.Error, false: check.Warning}[strict]
				}
				// With one side of a proxy, less is certain, and the proxy may stand for the server.
				oneSide := v.noNear || v.noFar
				findings := judge(c.spoil(rightStory()).frames(v), strict).findings
				if len(findings) == 0 && !oneSide {
					t.Errorf("%s: no finding", v.name)
				}
				for _, f := range findings {
					address := f.Sender == want || v.proxy && c.user == check.Server && f.Sender.String() == "192.0.2.5"
					if f.Rule != c.rule || f.User != c.user || !address || f.Frame < 1 || f.Severity != severity && (!oneSide || f.Severity == check.Error) {
						t.Errorf("%s: want %s of %s at %s, got %+v", v.name, severity, c.user, want, f)
					}
				}
			}
		})
	}
}

func TestTheRightStoryGivesNoFinding(t *testing.T) {
	encrypt := func(name, element string) spoil {
		tag := element[1:strings.IndexAny(element, " >")]
		return swap(name, element, "<"+tag+` type="Encrypted"><EncryptedData>AAAA</EncryptedData></`+tag+">")
	}
	for name, change := range map[string]spoil{
		"as it is":         all(),
		"encrypted XML":    all(encrypt("settings", token), encrypt("invite", groupID), encrypt("invite", clientID), encrypt("upgrade", noAlert)),
		"unreadable XML":   all(swap("invite", "</mcpttinfo>", ""), swap("private", "</list>", ""), swap("settings", "</entity>", "")),
		"three requests":   again("request", 2, time.Second),
		"a new call":       swap("rejoin", "call-81@mc.example;gr=5f2a", "ptt@mc.example"),
		"priority 0":       swap("invite 200", "mc_priority=5", "MCPTT mc_priority=0"),
		"granted at once":  all(swap("invite", "mc_q", "mc_granted;mc_implicit_request;mc_q"), swap("invite 200", "mc_q", "mc_granted;mc_ssrc=7;mc_q"), drop("idle", "ack", "request", "granted")),
		"a second program": all(swap("alert", "6f1c", "0000"), swap("alert", "CSeq", "User-Agent: other\nCSeq")),
	} {
		for _, v := range vantages {
			var j *judged
			if frames := change(rightStory()).frames(v); v.tcp {
				j = judgeFile(t, frames, true) // whose reader puts the stream together
			} else {
				j = judge(frames, true)
			}
			for _, f := range j.findings {
				t.Errorf("%s, %s: %+v", name, v.name, f)
			}
			if passed := j.Report().Passed; (passed.XML > 0) != strings.HasSuffix(name, "XML") || passed.OtherSIP == 0 || passed.BadSIP+passed.Media > 0 {
				t.Errorf("%s, %s: passed over %+v", name, v.name, passed)
			}
		}
	}
}

func TestTheRightStoryGivesNoErrorWhateverIsMissed(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 15))
	for _, v := range vantages {
		frames := rightStory().frames(v)
		for range randomRuns() {
			from, loss := pick(r, 0, r.IntN(len(frames)/2)), pick(r, 0, 0.2, 0.5)
			for _, f := range judge(without(frames, func(n int) bool { return n < from || r.Float64() < loss }), false).findings {
				if f.Severity == check.Error {
					t.Errorf("%s: %+v", v.name, f)
				}
			}
		}
	}
}

func TestFloorControlWhoseSIPIsHiddenIsNotJudged(t *testing.T) {
	frames := slices.DeleteFunc(again("request", 5, time.Second)(rightStory()).frames(vantage{}), func(f seen) bool { return f.Protocol == wire.SIP })
	j := judge(frames, true)
	if r := j.Report(); j.findings != nil || r.Frames == 0 || r.Passed.Media != r.Frames {
		t.Errorf("passed over %+v of %d frames, and found %+v", r.Passed, r.Frames, j.findings)
	}
}

func TestEncryptedFloorControlIsNotJudged(t *testing.T) {
	s := rightStory()
	for i := range s {
		s[i].sip = strings.ReplaceAll(s[i].sip, "t=0 0\n", "t=0 0\na=key-mgmt:mikey AAAA\n")
	}
	frames := s.frames(vantage{})
	for _, f := range frames {
		if i := strings.Index(string(f.Data), "MCPT"); i == 8 {
			f.Data = append(f.Data[:8], "\x91\x5c\x33\xe0\x80\x00\x00\x01 a tag of sixteen"...)
		}
	}
	if j := judge(frames, false); j.findings != nil || j.Report().Encrypted == 0 {
		t.Errorf("%d frames are encrypted; found %+v", j.Report().Encrypted, j.findings)
	}
}

func TestKPIs(t *testing.T) {
	s := rightStory()
	frames := s.frames(vantage{})
	// The server sends the first burst back, as it would to a listener.
	first := slices.IndexFunc(frames, func(f seen) bool { return f.To.Port() == 7000 })
	echo := *frames[first].Frame
	echo.From, echo.To = echo.To, echo.From
	frames = slices.Insert(frames, first+1, seen{frames[first].at.Add(12 * ms), &echo})
	got := map[string][]time.Duration{}
	for _, k := range judge(frames, false).Report().KPIs {
		for _, sample := range k.Samples {
			got[k.Key] = append(got[k.Key], sample.Delay)
		}
	}
	const want = "map[kpi1_access:[30ms 30ms] kpi2_group:[41ms] kpi2_private:[41ms] kpi3_mouth_to_ear:[12ms] kpi4a_late_entry:[91ms]]"
	if fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}
