package ladder

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/wire"
	"talkaround/wire/floor"
)

func sent(from, to byte, port uint16, data []byte) call.Frame {
	host := func(n byte) netip.AddrPort { return netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, 0, n}), port) }
	return call.Identify(call.Packet{From: host(from), To: host(to), Data: data}, wire.Port)
}

func voice(from, to, ssrc byte) call.Frame {
	return sent(from, to, 16384, []byte{0x80, 96, 0, 1, 0, 0, 0, 0, 0, 0, 0, ssrc, 0})
}

func TestFold(t *testing.T) {
	control := func(from byte, kind floor.Type) call.Frame {
		b, err := (&floor.Message{Type: kind, User: "sip:a@example.org", Indicator: floor.Normal, OnNetwork: kind == floor.Idle}).Append(nil)
		if err != nil {
			t.Fatal(err)
		}
		return sent(from, 9, 16386, b)
	}
	monp := func(from byte, data ...byte) call.Frame { return sent(from, 9, wire.Port, data) }
	sip := func(n int) call.Frame {
		return sent(1, 9, 5060, fmt.Appendf(nil, "INFO sip:a SIP/2.0\r\nCSeq: %d INFO\r\nContent-Length: 0\r\n\r\n", n))
	}
	v, request, tick := voice(1, 9, 0), control(1, floor.Request), time.Millisecond
	for name, c := range map[string]struct {
		gap    time.Duration
		frames []call.Frame
		want   string // for each frame, + if it joins a row, or else its repeat
	}{
		"just short of a pause":    {burstGap - 1, []call.Frame{v, v, v}, "0++"},
		"a pause":                  {burstGap, []call.Frame{v, v}, "00"},
		"another SSRC":             {tick, []call.Frame{v, voice(1, 9, 1), v}, "000"},
		"two talkers":              {tick, []call.Frame{v, voice(2, 9, 1), v, voice(2, 9, 1)}, "00++"},
		"a copy for each receiver": {tick, []call.Frame{v, voice(1, 8, 0), v}, "00+"},
		"the talker releases":      {tick, []call.Frame{v, control(1, floor.Release), v, v}, "000+"},
		"the talker hands on":      {tick, []call.Frame{v, control(1, floor.Granted), v}, "000"},
		"a server says idle":       {tick, []call.Frame{v, control(1, floor.Idle), v}, "000"},
		"the talker denies":        {tick, []call.Frame{v, control(1, floor.Deny), v}, "00+"},
		"another withdraws":        {tick, []call.Frame{v, control(2, floor.Release), v}, "00+"},
		"voice that is broken":     {tick, []call.Frame{v, sent(1, 9, 16384, nil), v}, "00+"},
		"repeats":                  {repeatGap - 1, []call.Frame{request, request, request}, "012"},
		"too late to be one":       {repeatGap, []call.Frame{request, request}, "00"},
		"a second press":           {tick, []call.Frame{request, control(1, floor.Release), request}, "000"},
		"another type between":     {tick, []call.Frame{monp(1, 4), monp(1, 2), monp(2, 4), monp(1, 4), monp(1, 4, 0)}, "00010"},
		"transactions overlap":     {tick, []call.Frame{sip(1), sip(2), sip(1)}, "001"},
	} {
		var l Folder
		var got strings.Builder
		for i := range c.frames {
			if run := l.Add(time.Duration(i)*c.gap, &c.frames[i]); run.Joins {
				got.WriteByte('+')
			} else {
				fmt.Fprint(&got, run.Repeat)
			}
		}
		if got.String() != c.want {
			t.Errorf("%s: got %s, want %s", name, &got, c.want)
		}
	}
}

func TestFolderIsBounded(t *testing.T) {
	var l Folder
	for n := range 2 * maxRuns {
		l.Add(0, new(voice(byte(n), byte(n>>8), 0)))
		l.Add(0, new(sent(byte(n), byte(n>>8), wire.Port, nil)))
	}
	if len(l.bursts) > maxRuns || len(l.copies) > maxRuns {
		t.Errorf("%d bursts and %d frames are remembered", len(l.bursts), len(l.copies))
	}
}
