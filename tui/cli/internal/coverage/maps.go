package coverage

import (
	"encoding/xml"
	"fmt"
	"html"
	"image/color"
	"io"
	"strings"

	"github.com/twpayne/go-kml/v3"

	"talkaround/call"
	"talkaround/tui/cli/internal/report"
	"talkaround/tui/internal/survey"
)

// The kinds of file that a report is saved as.
var (
	HTML    = report.Page("survey")
	GeoJSON = report.Kind{Name: "a GeoJSON map of talkaround survey", Signature: `{"type":"FeatureCollection","generator":"talkaround survey",`}
	KML     = report.Kind{Name: "a KML map of talkaround survey", Signature: xml.Header + "<!-- talkaround survey -->\n"}
)

// WriteGeoJSON writes what follows the signature: a Point for each row with a position (RFC 7946).
func (r *Report) WriteGeoJSON(w io.Writer) error {
	b, separator := []byte(`"features":[`), ""
	for i := range r.Rows {
		row := &r.Rows[i]
		if !row.Position.Known {
			continue
		}
		b = fmt.Appendf(b, "%s\n"+`{"type":"Feature","geometry":{"type":"Point","coordinates":[%v,%v]},"properties":{`,
			separator, row.Position.Longitude, row.Position.Latitude)
		if _, err := w.Write(append(row.AppendJSON(b), "}}"...)); err != nil {
			return err
		}
		b, separator = b[:0], ","
	}
	_, err := w.Write(append(b, "\n]}\n"...))
	return err
}

// pins differ in size too, and all but the good ones have their result for a label.
var pins = map[call.Result]struct {
	color.RGBA
	size, label float64
}{
	call.Good: {color.RGBA{0x2e, 0xb8, 0x6a, 0xff}, 0.6, 0}, call.Poor: {color.RGBA{0xf2, 0xa9, 0x00, 0xff}, 0.9, 0.8},
	call.Silent: {color.RGBA{0xd9, 0x26, 0x1f, 0xff}, 1.2, 0.8}, call.Untested: {color.RGBA{0x99, 0x99, 0x99, 0xff}, 0.4, 0.6},
}

// WriteKML writes what follows the signature: a Placemark for each row with a position.
func (r *Report) WriteKML(w io.Writer) error {
	parts := []kml.Element{kml.Name("Survey")}
	for _, result := range survey.Results {
		pin := pins[result]
		parts = append(parts, kml.SharedStyle(string(result), kml.IconStyle(kml.Color(pin.RGBA), kml.Scale(pin.size)), kml.LabelStyle(kml.Scale(pin.label))))
	}
	return xml.NewEncoder(w).Encode(kml.KML(kml.Document(append(parts, placemarks(r.Rows))...)))
}

// placemarks makes each element only as it is written, so a day's never fill the memory.
type placemarks []survey.Row

func (rows placemarks) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	for i := range rows {
		row := &rows[i]
		if !row.Position.Known {
			continue
		}
		placemark := kml.Placemark(
			kml.Name(string(row.Result)), kml.Description(describe(row)), kml.TimeStamp(kml.When(row.Time)), kml.StyleURL("#"+string(row.Result)),
			kml.Point(kml.Coordinates(kml.Coordinate{Lon: row.Position.Longitude, Lat: row.Position.Latitude})),
		)
		if err := placemark.MarshalXML(e, start); err != nil {
			return err
		}
	}
	return nil
}

// describe escapes for HTML, which is what a viewer takes a description for.
func describe(row *survey.Row) string {
	var parts []string
	if row.Mark != "" {
		parts = append(parts, row.Mark)
	}
	if row.Loss().Known {
		parts = append(parts, row.Returned.String()+" of "+row.Sent.String()+" frames came back")
	}
	if row.Note != "" {
		parts = append(parts, row.Note)
	}
	return html.EscapeString(strings.Join(parts, "; "))
}
