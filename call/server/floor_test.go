package server

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

var speech = amr.TestSignal(2)[10:12]

func voice(t testing.TB) []byte {
	p := rtp.Packet{PayloadType: 99, Sequence: 7, Timestamp: 640, SSRC: 1, Payload: amr.Pack(nil, speech, false)}
	data, err := p.Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func (c *client) speak(port uint16) {
	c.keep(c.Receive(c.now, call.Packet{From: c.at(port), To: voicePort, Data: voice(c)}))
}

func TestFloor(t *testing.T) {
	l, ann, bob, cat := threesome(t)
	ann.press(5)
	equal(t, "duration", ann.hears(floor.Granted)[0].Duration, talkLimit)
	equal(t, "SSRC", bob.hears(floor.Taken)[0].Party, ann.ssrc())
	ann.press(5)
	ann.hears(floor.Granted)
	bob.press(5)
	equal(t, "cause", bob.hears(floor.Deny, floor.Taken)[0].Cause, floor.CauseOtherHasPermission)

	bob.press(255)
	equal(t, "held to mc_priority", bob.hears(floor.Granted)[0].Priority, 9)
	equal(t, "cause", ann.hears(floor.Revoke, floor.Taken)[0].Cause, preempted)
	equal(t, "talker", cat.hears(floor.Taken, floor.Taken)[1].User, bob.id)
	ann.control(floor.Message{Type: floor.Release})
	ann.hears(floor.Taken)
	bob.control(floor.Message{Type: floor.Release, Ack: true})
	bob.speak(6000)
	bob.hears(floor.Acknowledge, floor.Idle)
	l.wait(time.Minute)
	cat.hears(floor.Idle, floor.Idle, floor.Idle)
}

func TestFloorIsFreed(t *testing.T) {
	l, ann, bob, _ := threesome(t)
	ann.press(5)
	l.wait(endOfMedia - time.Millisecond)
	bob.hears(floor.Taken)
	l.wait(time.Millisecond)
	bob.hears(floor.Idle)

	ann.press(5)
	l.sent = nil
	for range talkLimit / time.Second {
		ann.hears()
		ann.speak(6000)
		l.wait(time.Second)
	}
	equal(t, "cause", ann.hears(floor.Revoke, floor.Idle)[0].Cause, tooLong)
	l.wait(repeatGap)
	ann.speak(6000)
	ann.speak(6000)
	ann.hears(floor.Idle, floor.Revoke)

	ann.press(5)
	l.sent = nil
	ann.within("BYE")
	bob.hears(floor.Idle)
}

func TestRelay(t *testing.T) {
	l, ann, bob, cat := threesome(t)
	// The address in this SDP is not where cat signals from.
	cat.audio = "m=audio 6000 RTP/AVP 104\nc=IN IP4 127.9.9.9\na=rtpmap:104 AMR-WB/16000\na=fmtp:104 octet-align=1\n"
	cat.reinvite("")
	l.said("names 127.9.9.9")
	ann.press(5)
	l.sent = nil
	ann.speak(6000)
	equal(t, "packets", len(l.sent), 2)
	equal(t, "as it came", bytes.Equal(bob.take(6000, nil)[0], voice(t)), true)
	p, err := rtp.Decode(cat.take(6000, nil)[0])
	equal(t, "error", err, nil)
	equal(t, "repacked", p.PayloadType == 104 && bytes.Equal(p.Payload, amr.Pack(nil, speech, true)), true)

	bob.speak(6000)
	l.client("eve").speak(6000)
	equal(t, "cause", bob.hears(floor.Revoke)[0].Cause, noPermission)
	equal(t, "packets of others", len(l.sent), 0)
	ann.speak(7777)
	equal(t, "packets from another port", len(bob.take(6000, nil)), 1)

	dan := l.client("dan")
	dan.address, dan.audio = ann.address, "m=audio 6100 RTP/AVP 99\na=rtpmap:99 AMR-WB/16000\n"
	dan.affiliate(north)
	dan.want(dan.invite(service, ""), 200, 123)
	ann.speak(7777)
	dan.speak(6100)
	equal(t, "packets from a shared address", len(bob.take(6000, nil)), 0)
	ann.speak(6000)
	equal(t, "packets from the SDP's port", len(dan.take(6100, nil)), 1)
}

func TestMediaDoesNotLoop(t *testing.T) {
	ann := newLab(t).client("ann")
	ann.address, ann.audio = netip.MustParseAddr("127.0.0.1"), "m=audio 5062 RTP/AVP 99\na=rtpmap:99 AMR-WB/16000\n"
	ann.affiliate(north)
	ann.want(ann.invite(service, ""), 488, 0)
}
