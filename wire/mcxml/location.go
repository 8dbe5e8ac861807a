package mcxml

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
)

// Location is an mcptt-location-info body (annex F.3).
type Location struct {
	// Known is false for a report with no coordinates, or with encrypted ones.
	Known bool
	// Latitude and Longitude are degrees north and east.
	Latitude, Longitude float64
	// Request is true for a server's Configuration or Request, which ask for
	// reports (13.3). Marshal ignores it.
	Request bool
}

// A coordinate has 24 bits, of which the top one is its sign (TS 23.032).
const (
	signBit  = 1 << 23
	fullTurn = 1 << 24
)

func latitudeCode(degrees float64) int {
	code := int(min(math.Abs(degrees)*signBit/90, signBit-1))
	if degrees < 0 && code > 0 {
		code |= signBit
	}
	return code
}

func longitudeCode(degrees float64) int {
	return int(math.Floor(degrees*fullTurn/360)) & (fullTurn - 1)
}

// Marshal writes the report that goes with an emergency.
func (l Location) Marshal() []byte {
	coordinate := func(name string, code int) *node {
		return element(name, "type", "Normal").add(element("threebytes").holding(strconv.Itoa(code)))
	}
	current := element("CurrentLocation")
	if l.Known {
		current.add(element("CurrentCoordinate").add(
			coordinate("longitude", longitudeCode(l.Longitude)), coordinate("latitude", latitudeCode(l.Latitude))))
	}
	return element("location-info", "xmlns", locationNS).add(element("Report", "ReportType", "Emergency").add(current)).marshal()
}

// ParseLocation reads a document. A code stands for a span of a metre or two,
// of which it gives the point with the fewest decimals.
func ParseLocation(b []byte) (Location, error) {
	root, err := parse(b, locationNS, "location-info")
	if err != nil {
		return Location{}, err
	}
	l := Location{Request: cmp.Or(root.child(locationNS, "Configuration"), root.child(locationNS, "Request")) != nil}
	point := root.child(locationNS, "Report").child(locationNS, "CurrentLocation").child(locationNS, "CurrentCoordinate")
	var codes [2]int
	for i, name := range []string{"latitude", "longitude"} {
		n := point.child(locationNS, name)
		if n == nil || n.attr("type") == "Encrypted" {
			return l, nil
		}
		text := cmp.Or(n.child(locationNS, "threebytes"), n).value()
		if codes[i], err = strconv.Atoi(text); err != nil || codes[i] < 0 || codes[i] >= fullTurn {
			return Location{}, fmt.Errorf("location-info XML: %s is %+.20q, not a number of 24 bits", name, text)
		}
	}
	north := (float64(codes[0]&^signBit) + 0.5) * 90 / signBit
	if codes[0] >= signBit {
		north = -north
	}
	east := (float64(codes[1]&^signBit-codes[1]&signBit) + 0.5) * 360 / fullTurn
	l.Known, l.Latitude, l.Longitude = true, roundest(north, latitudeCode), roundest(east, longitudeCode)
	return l, nil
}

// roundest drops as many decimals as leave the code the same.
func roundest(degrees float64, code func(float64) int) float64 {
	for scale := 1.0; ; scale *= 10 {
		if rounded := math.Round(degrees*scale) / scale; code(rounded) == code(degrees) {
			if rounded == 0 {
				return 0 // not minus zero
			}
			return rounded
		}
	}
}
