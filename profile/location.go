package profile

import (
	"fmt"
	"strconv"
	"strings"
)

// Location is a WGS 84 position. The zero value means unknown.
type Location struct {
	Known               bool
	Latitude, Longitude float64 // degrees north and east
}

// ParseLocation reads "latitude, longitude" in decimal degrees; the comma is
// optional.
func ParseLocation(text string) (Location, error) {
	parts := strings.Fields(strings.ReplaceAll(text, ",", " "))
	if len(parts) != 2 {
		return Location{}, fmt.Errorf(`%.40q is not a latitude and a longitude with decimal points, such as "48.137, 11.575"`, text)
	}
	latitude, err := degrees(parts[0], "latitude", 90)
	if err != nil {
		return Location{}, err
	}
	longitude, err := degrees(parts[1], "longitude", 180)
	if err != nil {
		return Location{}, err
	}
	return Location{true, latitude, longitude}, nil
}

func degrees(text, what string, limit float64) (float64, error) {
	v, err := strconv.ParseFloat(text, 64)
	if inRange := v >= -limit && v <= limit; err != nil || !inRange {
		return 0, fmt.Errorf("%s %.20q is not a number from -%g to %g", what, text, limit, limit)
	}
	return v, nil
}

// String is the form that ParseLocation reads, or "" if unknown.
func (l Location) String() string {
	if !l.Known {
		return ""
	}
	return strconv.FormatFloat(l.Latitude, 'f', -1, 64) + ", " + strconv.FormatFloat(l.Longitude, 'f', -1, 64)
}
