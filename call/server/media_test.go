package server

import (
	"bytes"
	"net/netip"
	"strings"
	"testing"

	"talkaround/call"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sipmsg"
)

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

func TestOnlyAgreedModesAreRelayed(t *testing.T) {
	l, ann, bob, cat := threesome(t)
	cat.audio = plainAudio + "a=fmtp:99 mode-set=0,2\n"
	cat.reinvite("")
	ann.press(5)
	speak := func(frames ...amr.Frame) {
		l.sent = nil
		data, _ := (&rtp.Packet{PayloadType: 99, Payload: amr.Pack(nil, frames, false)}).Append(nil)
		ann.keep(ann.Receive(ann.now, call.Packet{From: ann.at(6000), To: voicePort, Data: data}))
	}
	high := amr.TestSignal(8)[10]
	speak(high, speech[0])
	p, _ := rtp.Decode(cat.take(6000, nil)[0])
	frames, _ := amr.Unpack(p.Payload, false)
	equal(t, "cat's frames", [2]uint8{frames[0].Type(), frames[1].Type()}, [2]uint8{amr.Lost, 2})
	l.said("mode 8 is outside the mode-set agreed with " + cat.id)
	speak(high)
	equal(t, "packets to bob and cat", [2]int{len(bob.take(6000, nil)), len(cat.take(6000, nil))}, [2]int{1, 0})

	ann.audio = cat.audio
	ann.reinvite("")
	speak(high)
	equal(t, "packets outside the talker's own set", len(l.sent), 0)
}

func TestAReofferIsMirroredAndItsDirectionHonoured(t *testing.T) {
	l, ann, bob, cat := threesome(t)
	cat.audio = "m=video 7000 RTP/AVP 96 97\n" + plainAudio + "a=inactive\n"
	answer := string(cat.reinvite("").Part(sipmsg.SDPType))
	equal(t, answer, strings.Contains(answer, "t=0 0\r\nm=video 0 RTP/AVP 96 97\r\nm=audio ") && strings.Contains(answer, "a=inactive"), true)
	equal(t, "the answer to the same offer", string(cat.reinvite("").Part(sipmsg.SDPType)), answer)
	l.sent = nil
	cat.press(5)
	equal(t, "cause", cat.hears(floor.Deny, floor.Idle)[0].Cause, receiveOnly)
	ann.press(5)
	ann.speak(6000)
	equal(t, "packets to bob and cat", [2]int{len(bob.take(6000, nil)), len(cat.take(6000, nil))}, [2]int{1, 0})
}

func TestOnlyATrustedProxyPointsMediaElsewhere(t *testing.T) {
	behind := netip.MustParseAddrPort("127.9.9.9:6000")
	for _, trusted := range []bool{false, true} {
		l, ann, _, cat := threesome(t)
		if trusted {
			l.config.Profile.Lab.TrustedProxies = []netip.Prefix{netip.PrefixFrom(cat.address, 32)}
		}
		cat.audio = plainAudio + "c=IN IP4 127.9.9.9\n"
		cat.reinvite("")
		ann.press(5)
		out := l.Receive(l.now, call.Packet{From: ann.at(6000), To: voicePort, Data: voice(t)})
		equal(t, "voice goes to the SDP's address", out.Packets[1].To == behind, trusted)
		cat.press(9)
		out = l.Receive(l.now, call.Packet{From: behind, To: voicePort, Data: voice(t)})
		equal(t, "voice comes from there", len(out.Packets) == 2, trusted)
	}
}
