package provision

import (
	"fmt"
	"slices"
	"time"

	"talkaround/profile"
)

// mapping pairs a profile key with the path of its element.
type mapping struct {
	key, path string
	convert   conversion
}

func (d *draft) takeAll(t *table, from *element, mappings []mapping) {
	for _, m := range mappings {
		d.take(t, m.key, from, m.path, m.convert)
	}
}

const noXMLProtection = "talkaround does not protect the XML in SIP, so the server may refuse it"

func (d *draft) readService(root *element) {
	for _, e := range root.all("service-configuration-params/off-network") {
		d.takeAll(d.timers, e, []mapping{
			{"TFP5", "private-call/max-duration-with-floor-control", asDuration},
			{"TFP8", "emergency-call/private-cancel-timeout", asDuration},
			{"T230", "private-call/hang-time", asDuration},
			{"T207", "transmit-time/time-warning", asDuration},
		})
		d.takeAll(d.private, e, []mapping{
			{"priority.basic", "default-prose-per-packet-priority/mcptt-private-call-signalling", asDecimal},
			{"priority.basic", "default-prose-per-packet-priority/mcptt-private-call-media", asDecimal},
			{"priority.emergency", "default-prose-per-packet-priority/mcptt-emergency-private-call-signalling", asDecimal},
			{"priority.emergency", "default-prose-per-packet-priority/mcptt-emergency-private-call-media", asDecimal},
		})
		for _, limit := range e.all("transmit-time/time-limit") {
			d.readTalkLimit(limit)
		}
	}
	for _, e := range root.all("service-configuration-params/on-network") {
		for _, name := range []string{"confidentiality-protection", "integrity-protection"} {
			if on, at := d.protection(e, "signalling-protection/"+name); on {
				d.warn(at, "signalling protection is on, as it is by default; %s", noXMLProtection)
			}
		}
	}
}

// readTalkLimit sets T206, which runs until the warning; T207 runs from there to the limit.
func (d *draft) readTalkLimit(e *element) {
	warning, err := time.ParseDuration(d.timers.text("T207"))
	if err != nil {
		warning = new(profile.Profile).Timer(profile.T207)
	}
	limit, err := parseDuration(e.Text)
	if err == nil && limit <= warning {
		err = fmt.Errorf("the limit of %v is no longer than the warning of %v", limit, warning)
	}
	if err != nil {
		d.reject(d.timers, "T206", e, err)
		return
	}
	d.set(d.timers, "T206", quoteDuration(limit-warning), e, "less T207")
}

func (d *draft) readUE(root *element) {
	d.take(d.private, "max_calls", root, "common/private-call/Max-Simul-Call-N10", asDecimal)
}

// The timers of a UE initial configuration are bare numbers. The schema gives no units.
var (
	onNetworkTimers  = []string{"T100", "T101", "T103", "T104", "T132"}
	offNetworkTimers = []string{
		"TFG1", "TFG2", "TFG3", "TFG4", "TFG5", "TFG11", "TFG12", "TFG13", "TFG14",
		"TFP1", "TFP2", "TFP3", "TFP4", "TFP5", "TFP6", "TFP7", "TFB1", "TFB2", "TFB3", "TFE1", "TFE2",
		"T201", "T203", "T204", "T205", "T230", "T233",
	}
	inMilliseconds = []string{"TFG1", "TFG2", "TFG3", "TFG11", "TFG12", "TFP1", "TFP3", "TFP4", "TFP6", "T201"}
	// These have room for 255 only, like those in seconds, but default to 80 ms.
	ofDoubtfulUnit = []string{"T204", "T205"}
	counters       = []string{"CFG11", "CFG12", "CFP1", "CFP3", "CFP4", "CFP6", "C201", "C204", "C205"}
)

func (d *draft) readUEInitial(root *element) {
	d.readTimers(root, "on-network/Timers/", onNetworkTimers)
	d.readTimers(root, "off-network/Timers/", offNetworkTimers)
	for _, name := range counters {
		d.take(d.counters, name, root, "off-network/Counters/"+name, asDecimal)
	}
	d.take(d.server, "uri", root, "on-network/MCPTT-Service-Details/Server-URI", asID)
	for _, name := range []string{"confidentiality-protection-enabled", "integrity-protection-enabled"} {
		for _, e := range root.all("on-network/" + name) {
			if d.flag(e, true) {
				d.warn(e, noXMLProtection)
			}
		}
	}
}

func (d *draft) readTimers(root *element, path string, names []string) {
	for _, name := range names {
		for _, e := range root.all(path + name) {
			d.readTimer(name, e)
		}
	}
}

func (d *draft) readTimer(name string, e *element) {
	n, err := parseDecimal(e.Text)
	if err != nil {
		d.reject(d.timers, name, e, err)
		return
	}
	if n == 0 {
		d.warn(e, "0 is taken as not set")
		return
	}
	doubtful := slices.Contains(ofDoubtfulUnit, name)
	unit, words := time.Second, "seconds"
	if slices.Contains(inMilliseconds, name) || doubtful && n > 10 {
		unit, words = time.Millisecond, "milliseconds"
	}
	if doubtful {
		d.warn(e, "the unit is in doubt; %d is taken as %s", n, words)
	}
	value := quoteDuration(time.Duration(n) * unit)
	if err := vet(d.timers, name, value); err != nil {
		d.reject(d.timers, name, e, fmt.Errorf("with %s assumed, %w", words, err))
		return
	}
	d.set(d.timers, name, value, e, words+" assumed")
}
