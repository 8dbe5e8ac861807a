package capture

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Cause is the kind of thing that hid packets.
type Cause string

// The causes of a Gap.
const (
	SnapLength Cause = "snap_length" // only the start of the packets was kept
	Encrypted  Cause = "encrypted"
	Unread     Cause = "unread"  // of a kind that is not read, malformed, or with parts missing
	Dropped    Cause = "dropped" // by the capturing program's own count
	CutOff     Cause = "cut_off" // a file ends inside a packet
)

// Gap is packets that could not be read, and may have been MCPTT.
type Gap struct {
	Cause Cause
	// First is the number of the first of them, or 0 if that is not known.
	Count, First int
	// Why says what they are, and the way out.
	Why string
}

// reason says why a packet gave no datagram; nil stands for one that did. It
// has no cause if the packet cannot have been MCPTT.
type reason struct {
	cause Cause
	text  string
}

// What a layer answers that is no reason to count.
var held, noTunnel = &reason{text: "waiting for the rest"}, &reason{text: "no tunnel"}

// What hides nothing.
var (
	notIP             = &reason{text: "not IP"}
	notUDP            = &reason{text: "not UDP, nor SIP over TCP"}
	otherService      = &reason{text: "part of a packet to another service, such as DNS"}
	otherTLS          = &reason{text: "TLS, but not to port 5061; if it is SIP, " + fromLog}
	repeatedTCP       = &reason{text: "a TCP segment that came again, or too late"}
	repeatedFragments = &reason{text: "IP fragments that came again"}
	restOfSnapped     = &reason{text: "IP fragments of a datagram whose first is cut short"}
	noWiFiData        = &reason{text: "Wi-Fi frames without data, such as beacons"}
	repeatedWiFi      = &reason{text: "a Wi-Fi retry of a frame that was heard already"}
)

// The ways out.
const (
	wholePackets = "capture whole packets, as tcpdump -s 0 does"
	fromLog      = "paste the messages from the log of either end into a text file, and read that"
	inside       = "capture at one of its ends, on the interface that has the plain packets"
	stopFirst    = "; stop the capturing program before you copy its file"
	atHandset    = "capture on a handset's own interface instead of in monitor mode"
)

// What may hide MCPTT.
var (
	snappedSIP   = &reason{SnapLength, "SIP over TCP, but cut short by the capture's snap length; " + wholePackets}
	snappedEarly = &reason{SnapLength, "cut short by the capture's snap length, in a header, a fragment or a tunnel; " + wholePackets}
	snappedData  = &reason{SnapLength, "MCPTT, but cut short by the capture's snap length; " + wholePackets}
	pastedShort  = &reason{SnapLength, "MCPTT, but shorter than its IP header says; paste the whole packet"}

	encryptedWiFi = &reason{Encrypted, "encrypted Wi-Fi (802.11); decrypt the file with airdecap-ng, or " + atHandset}
	encryptedESP  = &reason{Encrypted, "IPsec ESP, encrypted; set its cipher to null for the test, or " + inside}
	encryptedVPN  = &reason{Encrypted, "an encrypted tunnel (WireGuard, OpenVPN or MACsec); " + inside}
	encryptedSIP  = &reason{Encrypted, "SIP encrypted with TLS; use plain UDP or TCP for the test, or " + fromLog}

	badHeader      = &reason{Unread, "a link, IP, tunnel or UDP header is malformed; Wireshark shows where"}
	lostFragments  = &reason{Unread, "IP fragments of a datagram that never came whole; a capture filter on ports loses fragments, so filter on addresses"}
	lostSegments   = &reason{Unread, "TCP segments of a SIP message that never came whole; capture until the end, and where no packet is lost"}
	midMessage     = &reason{Unread, "TCP to SIP's port that opens no message; start the capture before the connection"}
	tooDeep        = &reason{Unread, fmt.Sprintf("tunnels nested more than %d deep; capture nearer to a handset", maxDepth)}
	otherTunnel    = &reason{Unread, "a tunnel that is not read (CAPWAP, HEP, IPComp, L2TPv3, NSH or the like); " + inside}
	opaqueGTPU     = &reason{Unread, "GTP-U that holds neither IP nor Ethernet, as within a radio network; capture on S1-U or N3"}
	packedPPP      = &reason{Unread, "PPP that is compressed, encrypted or split over links; " + inside}
	batman         = &reason{Unread, "a batman-adv mesh; capture on its own interface, such as bat0"}
	corruptWiFi    = &reason{Unread, "Wi-Fi frames with a wrong check sequence; capture nearer to the sender"}
	fragmentedWiFi = &reason{Unread, "Wi-Fi (802.11) fragments; " + atHandset}
	sipOverSCTP    = &reason{Unread, "SIP over SCTP; " + fromLog}
	sigComp        = &reason{Unread, "SIP compressed with SigComp; " + fromLog}
	otherReasons   = &reason{Unread, "other reasons; read fewer files or kinds of link at a time"}

	dropped = &reason{Dropped, "the capturing program could not keep up; give it a filter or a larger buffer, as tcpdump -B does"}
)

// maxReasons bounds the notes, since a reason may name a link type or a file.
const maxReasons = 64

// tally counts packets by the reason that they gave nothing.
type tally []Gap

func (t *tally) add(why *reason, count, first int) {
	for i := range *t {
		if g := &(*t)[i]; g.Why == why.text {
			g.Count, g.First = g.Count+count, min(g.First, first)
			return
		}
	}
	if len(*t) >= maxReasons && why != otherReasons {
		t.add(otherReasons, count, first)
		return
	}
	*t = append(*t, Gap{why.cause, count, first, why.text})
}

// Skip counts the latest datagram as of no interest, for Notes.
// If it looked like a tunnel that could not be read, that is the reason given.
func (r *Reader) Skip(why string) { r.skip(cmp.Or(r.ifSkipped, &reason{text: why})) }

func (r *Reader) skip(why *reason) {
	if why == badHeader && r.record.snapped {
		why = snappedEarly
	}
	r.skipped.add(why, 1, r.number)
}

// Snapped counts the latest datagram as one that was wanted and is not whole.
func (r *Reader) Snapped() {
	if r.found.Pasted {
		r.skip(pastedShort)
	} else {
		r.skip(snappedData)
	}
}

// Gaps lists what could have hidden MCPTT traffic.
func (r *Reader) Gaps() []Gap {
	return slices.DeleteFunc(slices.Clone(r.skipped), func(g Gap) bool { return g.Cause == "" })
}

// Notes says what was skipped and why, and warns of what the capture lacks.
func (r *Reader) Notes() []string {
	var notes, warnings []string
	for _, g := range r.skipped {
		switch {
		case g.Cause == CutOff:
			warnings = append(warnings, "warning: "+strings.TrimSuffix(g.Why, stopFirst))
		case g.Cause == Dropped:
			warnings = append(warnings, fmt.Sprintf("warning: %s dropped: %s", packets(g.Count), g.Why))
		case g.Count == 1:
			notes = append(notes, fmt.Sprintf("skipped 1 packet (frame %d): %s", g.First, g.Why))
		default:
			notes = append(notes, fmt.Sprintf("skipped %d packets (first: frame %d): %s", g.Count, g.First, g.Why))
		}
	}
	if r.mended > 0 {
		warnings = append(warnings, fmt.Sprintf("warning: Content-Length did not fit the pasted body, and was corrected in %s (first: frame %d)", packets(r.mended), r.firstMended))
	}
	return append(notes, warnings...)
}

func packets(n int) string {
	if n == 1 {
		return "1 packet"
	}
	return fmt.Sprintf("%d packets", n)
}
