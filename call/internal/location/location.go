// Package location reads and writes where a user is: as a part of a SIP body,
// and as the value of MONP's User location element.
// No source confirms the latter's serialisation: ours is UTF-8 XML with the fields of
// LocationInfo, and whatever a peer sends is shown, never refused.
package location

import (
	"encoding/hex"
	"encoding/xml"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"talkaround/call/internal/core"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

type info struct {
	XMLName   xml.Name
	Latitude  string `xml:"latitude"`
	Longitude string `xml:"longitude"`
	Timestamp string `xml:"timestamp"`
}

// Encode gives "" for an unknown location. There is no XML declaration,
// because a public dissector takes any "x" (0x78) here for a new element.
func Encode(l profile.Location, now time.Time) string {
	if !l.Known {
		return ""
	}
	latitude, longitude, _ := strings.Cut(l.String(), ", ")
	// Marshal cannot fail on a struct of strings.
	b, _ := xml.Marshal(info{xml.Name{Local: "LocationInfo"}, latitude, longitude, now.UTC().Format(time.RFC3339)})
	return string(b)
}

// Describe gives "latitude, longitude", or else the start of the value as text
// or in hexadecimal.
func Describe(value string) string {
	const longestXML, longestShown = 4096, 64
	var v info
	if len(value) <= longestXML && xml.Unmarshal([]byte(value), &v) == nil {
		if l, err := profile.ParseLocation(v.Latitude + " " + v.Longitude); err == nil && len(l.String()) <= longestShown {
			return l.String()
		}
	}
	if !utf8.ValidString(value) || wire.Printable(value) != value {
		value = "0x" + hex.EncodeToString([]byte(value[:min(len(value), longestShown)]))
	}
	return core.Shorten(value, longestShown)
}

// Part is the location report of an alert through a server. An alert must have
// one (TS 24.379 12.1.1.1), so an unknown location gives an empty report.
func Part(l profile.Location) sipmsg.Part {
	return sipmsg.Part{Type: mcxml.LocationType, Data: mcxml.Location{Known: l.Known, Latitude: l.Latitude, Longitude: l.Longitude}.Marshal()}
}

// In gives the location that a SIP message reports, which is unknown if it has none.
func In(m *sipmsg.Message) (profile.Location, error) {
	body := m.Part(mcxml.LocationType)
	if len(body) == 0 {
		return profile.Location{}, nil
	}
	l, err := mcxml.ParseLocation(body)
	return profile.Location{Known: l.Known, Latitude: l.Latitude, Longitude: l.Longitude}, err
}

// Same reports whether two descriptions are of one place. A report through a
// server is coarser than MONP's, and that difference is no move.
func Same(a, b string) bool {
	const step = 360.0 / (1 << 24)
	p, err1 := profile.ParseLocation(a)
	q, err2 := profile.ParseLocation(b)
	return a == b || err1 == nil && err2 == nil && math.Abs(p.Latitude-q.Latitude) < step && math.Abs(p.Longitude-q.Longitude) < step
}
