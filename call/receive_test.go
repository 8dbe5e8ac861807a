package call_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

// oddities look like one protocol or another, whichever port they are sent to.
func oddities(w *world) [][]byte {
	return [][]byte{
		{}, {0x80}, {0x01},
		[]byte("\x80\xc9\x00\x01ssrc"),
		[]byte("\x80\xcc\x00\x02ssrcABCD"),
		[]byte("\x80\xcc\x00\x09ssrcMCPT"),
		[]byte("\x00\xcc\x00\x02ssrcMCPT"),
		[]byte("\x90\xcc\x00\x02ssrcMCPC"),
		[]byte("\x00\x11\x00\x00\x21\x12\xa4\x42transaction!"),
		w.encode(&rtp.Packet{PayloadType: 101, SSRC: 8, Payload: []byte{1, 10, 0, 160}}),
		w.encode(&rtp.Packet{PayloadType: 20, SSRC: 8}),
		[]byte("OPTIONS sip:a@example.org SIP/2.0\r\n\r\n"),
		w.encode(&floor.Message{Type: floor.Taken, SSRC: 7, User: id("zed")}),
		w.encode(&rtp.Packet{PayloadType: 99, SSRC: 8, Payload: []byte("junk")}),
		w.encode(&wire.Message{Type: wire.GroupCallProbe, Group: "sip:other@example.org"}),
	}
}

func TestAHandsetAndItsCaptureGiveTheSameFindings(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t)
		alice := w.add("alice")
		sorter, checker := trace.NewSorter(wire.Port), check.New(profile.Builtin(""), false)
		var captured, heard []string
		describe := func(f *check.Finding) string { return fmt.Sprintf("frame %d: %s: %s", f.Frame, f.Rule, f.Seen) }
		number := 0
		capture := func(p call.Packet) {
			number++
			if f, ok := sorter.Sort(p); ok {
				frame := trace.Frame{Number: number, At: w.Now(), Time: time.Unix(epoch, 0).Add(w.Now()), Frame: f}
				for _, found := range checker.Add(frame.Evidence()) {
					if found.Sender == w.outsider.Address {
						captured = append(captured, describe(&found))
					}
				}
			}
		}
		w.OnSend = func(n *air.Node, p call.Packet) {
			if n == alice.Node {
				capture(p)
			}
		}
		if rapid.Bool().Draw(t, "in a call") {
			alice.then("call")
		}
		data := rapid.SampledFrom(oddities(w))
		for range 6 {
			from := netip.AddrPortFrom(w.outsider.Address, rapid.SampledFrom([]uint16{wire.Port, 16384}).Draw(t, "from"))
			to := netip.AddrPortFrom(groupAddress, rapid.SampledFrom([]uint16{wire.Port, 16384, 16386}).Draw(t, "to"))
			p := call.Packet{From: from, To: to, Data: data.Draw(t, "data"), TTL: 255}
			w.OnDeliver = func(*air.Node, int) { capture(p) }
			w.Send(w.outsider, p)
			w.Run(200 * ms)
		}
		for _, e := range alice.events {
			if e.Kind == call.EventFinding {
				heard = append(heard, describe(e.Finding))
			}
		}
		equalAll(w, "the handset's findings", heard, captured...)
	})
}

func TestAFloorMessageOnTheVoicePortIsNotVoice(t *testing.T) {
	w := newWorld(t)
	alice := w.team("alice")[0]
	w.injectBytes(netip.AddrPortFrom(groupAddress, 16384), w.encode(&floor.Message{Type: floor.Request, SSRC: 7, User: id("zed")}))
	alice.is(call.OSilence)
	equal(w, "protocol", alice.said(call.EventDropped, "a port for another protocol").Frame.Protocol, call.Floor)
}

func TestAStrangersSDPDoesNotDeafenTheCall(t *testing.T) {
	w := newWorld(t)
	team := w.team("alice", "bob")
	rival := announcement(wire.BasicGroupCall, "zed", epoch)
	rival.Group, rival.SDP = "sip:other@example.org", groupSDP(groupAddress, 16382) // its floor port is our voice port
	w.inject(rival)
	team[0].then("press")
	if r := team[1].status().Reception; r == nil || r.Packets < 10 {
		w.fail("bob heard %+v", r)
	}
}

func TestEveryKindOfCallJudgesAnSDPAlike(t *testing.T) {
	faults := map[string][2]string{
		"MIKEY-SAKKE":     {"m=audio", "a=key-mgmt:mikey AQ==\r\nm=audio"},
		"RTP/SAVP":        {"RTP/AVP", "RTP/SAVP"},
		"no AMR-WB":       {"AMR-WB/16000", "EVS/16000"},
		"AMR-WB with crc": {"max-red=0", "crc=1"},
		"no floor":        {"udp MCPTT", "udp MCDATA"},
		"a port each":     {"m=audio 16384", "m=audio 8809"},
	}
	for words, change := range faults {
		spoilt := func(a netip.Addr) string { return strings.Replace(groupSDP(a, 16384), change[0], change[1], 1) }
		t.Run(words, func(t *testing.T) {
			w := newWorld(t)
			alice := w.add("alice", mayCancel)
			group := announcement(wire.ImminentPerilGroupCall, "zed", epoch)
			group.SDP = spoilt(groupAddress)
			w.inject(group)
			alice.then("press", "cancel peril")
			alice.said(call.EventRefused, words)
			alice.is(call.S3, call.T2, call.StartStop)
			equal(w, "voice packets", len(alice.packets("RTP")), 0)

			alice.events = nil
			w.inject(wire.Message{Type: wire.GroupCallBroadcast, CallType: wire.BroadcastGroupCall, Group: north, Originator: id("zed"), SDP: group.SDP})
			alice.said(call.EventNotice, words)

			w.injectBytes(netip.AddrPortFrom(alice.Address, wire.Port), w.encode(&wire.Message{
				Type: wire.PrivateCallSetupRequest, CallID: 1, CallType: wire.PrivateCall,
				Caller: id("zed"), Callee: id("alice"), SDP: spoilt(w.outsider.Address),
			}))
			alice.said(call.EventState, words)
			alice.sentCount(wire.PrivateCallReject, 1)
		})
	}
}

func TestEventsTellTheirModeTopicAndTimer(t *testing.T) {
	w := newWorld(t)
	alice := w.add("alice", func(p *profile.Profile) { p.Groups[0].ConfirmMode = true })
	w.add("merge")
	alice.then("call peril")
	joined := alice.said(call.EventNotice, "joined the call")
	equal(w, "topic", joined.Topic, call.TopicJoined)
	equal(w, "mode", joined.Mode, call.OffNetwork)
	equal(w, "timer", joined.Timer, "")
	equal(w, "timer", alice.said(call.EventState, "started call").Timer, profile.TFG1)
	w.inject(announcement(wire.EmergencyGroupCall, "zed", epoch))
	equal(w, "topic", alice.said(call.EventNotice, "merged into").Topic, call.TopicMerge)

	w, alice, _ = labTeam(t)
	alice.events = nil
	alice.then("call", "press")
	alice.said(call.EventReceived, "Floor Granted")
	for _, e := range alice.events {
		equal(w, "the mode of "+e.Text, e.Mode, call.OnNetwork)
	}
}

func TestAFramesUrgencyAndCallComeFromItsFields(t *testing.T) {
	w := newWorld(t)
	desk, bob := w.add("emergency-desk"), w.add("peril")
	urgency := func(name string) call.Urgency { return bob.said(call.EventReceived, name).Frame.Urgency() }
	desk.then("call", "press", "release")
	equal(w, "basic call", urgency("GROUP CALL ANNOUNCEMENT"), call.UrgencyNone)
	equal(w, "basic floor", urgency("Floor Taken"), call.UrgencyNone)
	d := bob.said(call.EventReceived, "Floor Taken").Frame.Decoded()
	equal(w, "the floor's call", fmt.Sprint(d.Group, d.CallID, d.Mode), fmt.Sprint(north, *bob.status().CallID, call.OffNetwork))
	desk.then("upgrade peril", "press", "cancel peril", "alert")
	equal(w, "peril floor", urgency("Floor Taken"), call.UrgencyPeril)
	equal(w, "END", urgency("GROUP CALL IMMINENT PERIL END"), call.UrgencyNone)
	equal(w, "alert", urgency("GROUP EMERGENCY ALERT:"), call.UrgencyEmergency)

	w, desk, bob = labTeam(t)
	desk.then("call emergency", "press")
	equal(w, "INVITE", urgency("INVITE: to"), call.UrgencyEmergency)
	d = bob.said(call.EventReceived, "Floor Taken").Frame.Decoded()
	equal(w, "the floor's call", fmt.Sprint(d.Group, d.HasCallID, d.Mode), fmt.Sprint(north, false, call.OnNetwork))
}

func TestAFrameIsDecodedAgainOnlyIfItsBytesAreReplaced(t *testing.T) {
	w := newWorld(t)
	probe := func(group string) []byte { return w.encode(&wire.Message{Type: wire.GroupCallProbe, Group: group}) }
	f := call.Identify(call.Packet{To: netip.AddrPortFrom(groupAddress, wire.Port), Data: probe("a")}, wire.Port)
	clone := f.Clone()
	equal(w, "a clone's message", clone.Decoded().MONP, f.Decoded().MONP)
	equal(w, "shared bytes", &clone.Data[0] == &f.Data[0], false)
	f.Data = probe("b")
	equal(w, "summary", f.Summary(), "for b")
}
