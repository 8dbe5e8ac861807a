package server

import (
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
