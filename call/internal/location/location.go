// Package location reads and writes the value of MONP's User location element.
// No source confirms its serialisation: ours is UTF-8 XML with the fields of
// LocationInfo, and whatever a peer sends is shown, never refused.
package location

import (
	"encoding/hex"
	"encoding/xml"
	"strings"
	"time"
	"unicode/utf8"

	"talkaround/call/internal/core"
	"talkaround/profile"
	"talkaround/wire"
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
