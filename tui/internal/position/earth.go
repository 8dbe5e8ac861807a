package position

import (
	"fmt"
	"math"

	"talkaround/profile"
)

const (
	// metresPerDegree is along a great circle of the mean Earth, which is within 0.6% of the true one.
	metresPerDegree = 6_371_008.8 * radian
	radian          = math.Pi / 180
)

// Place is a position to the centimetre. It is unknown if it is off the globe,
// or is the 0,0 that receivers give for none.
func Place(latitude, longitude float64) profile.Location {
	round := func(v float64) float64 { return math.Round(v*1e7) / 1e7 }
	latitude, longitude = round(latitude), round(longitude)
	if onGlobe := math.Abs(latitude) <= 90 && math.Abs(longitude) <= 180; !onGlobe || latitude == 0 && longitude == 0 {
		return profile.Location{}
	}
	return profile.Location{Known: true, Latitude: latitude, Longitude: longitude}
}

// Distance is in metres, by the haversine formula.
func Distance(a, b profile.Location) float64 {
	north, east := math.Sin((b.Latitude-a.Latitude)*radian/2), math.Sin((b.Longitude-a.Longitude)*radian/2)
	h := north*north + math.Cos(a.Latitude*radian)*math.Cos(b.Latitude*radian)*east*east
	return 2 * math.Asin(math.Sqrt(min(h, 1))) / radian * metresPerDegree
}

// Offset is how many metres l is east and north of origin, on a flat map that is true near origin.
func Offset(origin, l profile.Location) (east, north float64) {
	east = wrap(l.Longitude-origin.Longitude) * metresPerDegree * math.Cos(origin.Latitude*radian)
	return east, (l.Latitude - origin.Latitude) * metresPerDegree
}

// wrap takes the short way round, also across the date line.
func wrap(degrees float64) float64 { return math.Remainder(degrees, 360) }

// Metres words a distance.
func Metres(m float64) string {
	if m < 999.5 {
		return fmt.Sprintf("%.0f m", m)
	}
	return fmt.Sprintf("%.2f km", m/1000)
}
