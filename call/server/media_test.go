package server

import (
	"net/netip"
	"strings"
	"testing"

	"talkaround/call"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sipmsg"
)

const plainAudio = "m=audio 6000 RTP/AVP 99\na=rtpmap:99 AMR-WB/16000\n"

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
