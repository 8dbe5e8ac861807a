package sdp

import (
	"net/netip"
	"strings"
	"testing"
)

func TestMirrorHasALineForEachOffered(t *testing.T) {
	offer := "v=0\nt=5 6\nm=audio 0 RTP/AVP 0\nm=application 9 UDP MCPTT\nm=video 9/2 RTP/AVP 96\ra=x\n" +
		"m=audio 8 RTP/SAVP 0 104\nm=audio 10 RTP/AVP 99\nm=text\n"
	ours := Session{Address: netip.MustParseAddr("192.0.2.1"), AudioPort: 2, FloorPort: 4, PayloadType: 104}
	var got []string
	for line := range strings.Lines(ours.Mirror(offer)) {
		if line[0] == 'm' || line[0] == 't' {
			got = append(got, strings.TrimSpace(line))
		}
	}
	want := "t=5 6|m=audio 0 RTP/AVP 0|m=application 4 UDP MCPTT|m=video 0 RTP/AVP 96 a=x|m=audio 2 RTP/SAVP 104|m=audio 0 RTP/AVP 99|m=text 0 0 0"
	if strings.Join(got, "|") != want {
		t.Errorf("got %q", got)
	}
}

func TestAServersFloorParameters(t *testing.T) {
	const parameters = "mc_priority=0;mc_granted;mc_implicit_request;mc_ssrc=4294967295;mc_floor_ssrc=7"
	d, err := Parse("c=IN IP4 192.0.2.1\nm=application 4 udp MCPTT\na=fmtp:MCPTT MCPTT " + parameters)
	if err != nil || d.floorParameters() != parameters {
		t.Errorf("got %q, %v", d.floorParameters(), err)
	}
}
