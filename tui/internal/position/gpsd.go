package position

import (
	"bufio"
	"encoding/json"
	"io"

	"talkaround/profile"
)

// gpsdReport is what we need of gpsd's TPV and DEVICE objects.
type gpsdReport struct {
	Class, Device, Path string
	Mode, Status        int
	Lat, Lon            *float64
	// Activated is a time, or the number 0 once the receiver is gone.
	Activated json.RawMessage
}

// The values of Status for which nothing was measured.
const (
	deadReckoning = 5
	simulated     = 8
)

func (s *Source) readGPSD(conn io.ReadWriter) error {
	if _, err := io.WriteString(conn, `?WATCH={"enable":true,"json":true};`+"\n"); err != nil {
		return err
	}
	// Of several receivers, only the one that gave the position can take it back.
	var inUse string
	lines := bufio.NewScanner(conn)
	for lines.Scan() {
		var r gpsdReport
		if json.Unmarshal(lines.Bytes(), &r) != nil {
			continue // gpsd may cut a report short
		}
		fixed := r.Mode >= 2 && r.Status != deadReckoning && r.Status != simulated
		switch {
		case r.Class == "TPV" && fixed && r.Lat != nil && r.Lon != nil:
			inUse = r.Device
			s.take(Place(*r.Lat, *r.Lon))
		case r.Class == "TPV" && !fixed && (inUse == "" || r.Device == inUse),
			r.Class == "DEVICE" && string(r.Activated) == "0" && r.Path == inUse:
			s.take(profile.Location{})
		}
	}
	return lines.Err()
}
