package mcxml_test

import (
	"encoding/xml"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"talkaround/wire/mcxml"
)

const markup = `a"'&</mcpttURI><emergency-ind>true</emergency-ind>]]>z`

func info(params string) []byte {
	return []byte(`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + params + `</mcptt-Params></mcpttinfo>`)
}

func expect[T any](t *testing.T, parse func([]byte) (T, error), b []byte, want T) {
	t.Helper()
	if got, err := parse(b); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s\ngot %+v, %v\nwant %+v", b, got, err, want)
	}
}

func TestInfoIsSentStrictly(t *testing.T) {
	got := mcxml.Info{SessionType: "prearranged", Peril: new(false), ClientID: "c", Alias: "sip:e@x"}.Marshal()
	want := info(`<session-type>prearranged</session-type>` +
		`<imminentperil-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></imminentperil-ind>` +
		`<mcptt-client-id type="Normal"><mcpttString>c</mcpttString></mcptt-client-id>` +
		`<anyExt><functional-alias-URI type="Normal"><mcpttURI>sip:e@x</mcpttURI></functional-alias-URI></anyExt>`)
	if !strings.HasSuffix(string(got), "?>\r\n"+string(want)) {
		t.Errorf("got %s", got)
	}
}

func TestInfoIsReadLooselyByNamespace(t *testing.T) {
	expect(t, mcxml.ParseInfo, info(`<alert-ind xmlns="urn:other">true</alert-ind><emergency-ind> 1 </emergency-ind>
		<m:mcptt-calling-group-id xmlns:m="urn:3gpp:ns:mcpttInfo:1.0"><m:mcpttURI>g</m:mcpttURI></m:mcptt-calling-group-id>
		<originated-by type="Encrypted">abc</originated-by><functional-alias-URI>e</functional-alias-URI>`),
		mcxml.Info{Emergency: new(true), CallingGroup: "g", Alias: "e"})
}

func TestTextStaysText(t *testing.T) {
	i := mcxml.Info{
		SessionType: "s" + markup, RequestURI: "r" + markup, CallingUser: "u", CallingGroup: "g", OriginatedBy: "o",
		ClientID: "c", Alias: markup, RequestType: "t", Peril: new(true), Alert: new(false),
		AccessToken: "a" + markup, CalledParty: "p", Organization: "m" + markup, AlertReceived: new(true), EmergencyReceived: new(false),
	}
	expect(t, mcxml.ParseInfo, i.Marshal(), i)
	entries := []mcxml.Entry{{ID: markup, Status: "s"}, {ID: "b"}}
	for _, p := range []mcxml.Presence{
		{Entity: markup, PID: markup, Tuples: []mcxml.Tuple{{ID: markup, Groups: entries}}},
		{PID: "1", ForAlias: true, Tuples: []mcxml.Tuple{{ID: "t", Aliases: entries}}},
		{ForAlias: true},
	} {
		expect(t, mcxml.ParsePresence, p.Marshal(), p)
	}
	var read struct {
		Include string `xml:"filter>what>include"`
		Entity  struct {
			ID   string `xml:"id,attr"`
			Mode string `xml:"am-settings>answer-mode"`
		} `xml:"entity"`
	}
	if err := xml.Unmarshal(mcxml.Filter(markup, true), &read); err != nil || strings.Count(read.Include, `"`) != 2 {
		t.Errorf("the filter is %q, %v", read.Include, err)
	}
	if err := xml.Unmarshal(mcxml.Settings(markup, true), &read); err != nil || read.Entity.ID != markup || read.Entity.Mode != "manual" {
		t.Errorf("the settings are %+v, %v", read.Entity, err)
	}
}

func TestPresenceWithPrefixes(t *testing.T) {
	expect(t, mcxml.ParsePresence, []byte(`<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:p="urn:3gpp:ns:mcpttPresInfo:1.0" entity="e">
		<tuple id="c"><status><p:affiliation group="g" status="affiliated"/><affiliation group="foreign"/></status></tuple><p:p-id>7</p:p-id></presence>`),
		mcxml.Presence{Entity: "e", PID: "7", Tuples: []mcxml.Tuple{{ID: "c", Groups: []mcxml.Entry{{ID: "g", Status: "affiliated"}}}}})
}

func TestRefusals(t *testing.T) {
	for want, b := range map[string][]byte{
		"DTD":               append([]byte(`<!DOCTYPE a [<!ENTITY e "x">]>`), info("")...),
		"entity":            info("&e;"),
		"16 deep":           info(strings.Repeat("<a>", 15) + strings.Repeat("</a>", 15)),
		"2048 elements":     info(strings.Repeat("<a/>", 2048)),
		"limit of 65535":    info(strings.Repeat(" ", 65535)),
		"root is not":       []byte("<mcpttinfo/>"),
		"unexpected EOF":    info("")[:60],
		"not true or false": info("<emergency-ind>yes</emergency-ind>"),
	} {
		if _, err := mcxml.ParseInfo(b); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(mcxml.Info{Alias: markup, Emergency: new(true)}.Marshal())
	f.Add(mcxml.Presence{PID: "1", Tuples: []mcxml.Tuple{{ID: "t", Groups: []mcxml.Entry{{ID: "g"}}}}}.Marshal())
	f.Add(mcxml.Location{Known: true, Latitude: -52, Longitude: -21}.Marshal())
	f.Add(mcxml.ResourceList("sip:b@x"))
	f.Add(mcxml.Settings("c", true))
	f.Add(mcxml.Conference{Entity: "g", Partial: true, Users: []mcxml.Participant{{ID: "u", Alias: "a"}, {ID: "v", Gone: true}}}.Marshal())
	f.Fuzz(func(t *testing.T, b []byte) {
		if len(b) > 8000 { // escaping could take it over the limit
			return
		}
		if i, err := mcxml.ParseInfo(b); err == nil {
			expect(t, mcxml.ParseInfo, i.Marshal(), i)
		}
		if p, err := mcxml.ParsePresence(b); err == nil {
			expect(t, mcxml.ParsePresence, p.Marshal(), p)
		}
		if l, err := mcxml.ParseLocation(b); err == nil && !l.Request {
			expect(t, mcxml.ParseLocation, l.Marshal(), l)
		}
		if uris, err := mcxml.ParseResourceList(b); err == nil {
			expect(t, mcxml.ParseResourceList, mcxml.ResourceList(uris...), uris)
		}
		if c, err := mcxml.ParseConference(b); err == nil {
			expect(t, mcxml.ParseConference, c.Marshal(), c)
		}
	})
}
