package mcxml_test

import (
	"fmt"
	"strings"
	"testing"

	"talkaround/wire/mcxml"
)

func located(inner string) []byte {
	return []byte(`<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">` + inner + `</location-info>`)
}

func reported(longitude, latitude string) []byte {
	return located(`<Report ReportType="Emergency"><CurrentLocation><CurrentCoordinate>` + longitude + latitude + `</CurrentCoordinate></CurrentLocation></Report>`)
}

func TestLocationCodes(t *testing.T) {
	for _, c := range []struct {
		latitude, longitude float64
		north, east         int
	}{
		{52, 21, 4846751, 978670},
		{-52, -21, 4846751 + 1<<23, 1<<24 - 978671},
		{0, 0, 0, 0},
		{90, -180, 1<<23 - 1, 1 << 23},
		{48.137, 11.575, 4486693, 539434},
	} {
		l := mcxml.Location{Known: true, Latitude: c.latitude, Longitude: c.longitude}
		want := reported(fmt.Sprintf(`<longitude type="Normal"><threebytes>%d</threebytes></longitude>`, c.east),
			fmt.Sprintf(`<latitude type="Normal"><threebytes>%d</threebytes></latitude>`, c.north))
		if got := l.Marshal(); !strings.HasSuffix(string(got), string(want)) {
			t.Errorf("got %s\nwant %s", got, want)
		}
		expect(t, mcxml.ParseLocation, want, l)
	}
}

func TestLocationsOfOtherShapes(t *testing.T) {
	expect(t, mcxml.ParseLocation, mcxml.Location{}.Marshal(), mcxml.Location{})
	expect(t, mcxml.ParseLocation, located(`<Request RequestId="1"/>`), mcxml.Location{Request: true})
	expect(t, mcxml.ParseLocation, reported(`<longitude type="Encrypted">x</longitude>`, `<latitude>1</latitude>`), mcxml.Location{})
	expect(t, mcxml.ParseLocation, reported(`<longitude>978670</longitude>`, `<latitude>4846751</latitude>`),
		mcxml.Location{Known: true, Latitude: 52, Longitude: 21})
	if _, err := mcxml.ParseLocation(reported(`<longitude>16777216</longitude>`, `<latitude>1</latitude>`)); !strings.Contains(fmt.Sprint(err), "longitude") {
		t.Errorf("a longitude of 25 bits gives %v", err)
	}
}

func TestResourceListAndSettings(t *testing.T) {
	expect(t, mcxml.ParseResourceList, mcxml.ResourceList(markup, "b"), []string{markup, "b"})
	for manual, mode := range map[bool]string{true: "manual", false: "automatic"} {
		if body := string(mcxml.Settings("c", manual)); !strings.Contains(body, "<answer-mode>"+mode+"<") || !strings.Contains(body, `id="c"`) {
			t.Errorf("settings with %s answer: %s", mode, body)
		}
	}
}

func TestConference(t *testing.T) {
	for _, partial := range []bool{false, true} {
		c := mcxml.Conference{Entity: markup, Version: 7, Partial: partial, Users: []mcxml.Participant{{ID: markup, Alias: markup}, {ID: "b", Gone: true}}}
		expect(t, mcxml.ParseConference, c.Marshal(), c)
	}
	expect(t, mcxml.ParseConference, []byte(`<c:conference-info xmlns:c="urn:ietf:params:xml:ns:conference-info" state="partial"><c:users>
		<c:user entity="ringing"><c:endpoint><c:status>alerting</c:status></c:endpoint></c:user>
		<c:user entity="two"><c:endpoint state="deleted"/><c:endpoint><c:status>on-hold</c:status></c:endpoint></c:user>
		<c:user entity="deleted" state="deleted"/><c:user entity="bare"/><c:user/></c:users></c:conference-info>`),
		mcxml.Conference{Partial: true, Users: []mcxml.Participant{{ID: "ringing", Gone: true}, {ID: "two"}, {ID: "deleted", Gone: true}, {ID: "bare"}}})
}
