package device

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/jfreymuth/pulse/proto"

	"talkaround/call/sound/internal/pcm"
)

// playBuffer is all the sound that lies between us and the loudspeaker.
const playBuffer = 4 * stepBytes

var (
	sampleSpec = proto.SampleSpec{Format: proto.FormatInt16LE, Channels: 1, Rate: pcm.Rate}
	mono       = proto.ChannelMap{proto.ChannelMono}
	// fullVolume only fills the field: without VolumeSet the user's choice holds.
	fullVolume = proto.ChannelVolumes{uint32(proto.VolumeNorm)}
)

// pulseSink and pulseSource are devices by their names in the server.
type (
	pulseSink   string
	pulseSource string
)

func newPulseSink() pulseSink { return pulseSink(cmp.Or(os.Getenv("PULSE_SINK"), "@DEFAULT_SINK@")) }

func newPulseSource() pulseSource {
	return pulseSource(cmp.Or(os.Getenv("PULSE_SOURCE"), "@DEFAULT_SOURCE@"))
}

func (p pulseSink) String() string   { return "the sound server's " + string(p) }
func (p pulseSource) String() string { return "the sound server's " + string(p) }

func (p pulseSink) Watch(ctx context.Context) (<-chan error, error) {
	return watch(ctx, string(p), &proto.GetSinkInfo{SinkIndex: proto.Undefined, SinkName: string(p)})
}

func (p pulseSource) Watch(ctx context.Context) (<-chan error, error) {
	return watch(ctx, string(p), &proto.GetSourceInfo{SourceIndex: proto.Undefined, SourceName: string(p)})
}

func watch(ctx context.Context, name string, query proto.RequestArgs) (<-chan error, error) {
	s, err := connect(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.Request(query, nil); err != nil {
		return nil, fmt.Errorf("the sound server has no %s", name)
	}
	return s.lost, nil
}

func (p pulseSink) Play(ctx context.Context, fill func([]int16) bool) error {
	return withServer(ctx, func(s *server) error {
		var stream proto.CreatePlaybackStreamReply
		err := s.Request(&proto.CreatePlaybackStream{
			SampleSpec: sampleSpec, ChannelMap: mono, ChannelVolumes: fullVolume,
			SinkIndex: proto.Undefined, SinkName: string(p),
			BufferMaxLength: proto.Undefined, BufferTargetLength: playBuffer, AdjustLatency: true,
			BufferPrebufferLength: stepBytes, BufferMinimumRequest: stepBytes,
			Properties: proto.PropList{"media.name": proto.PropListString("Speaker")},
		}, &stream)
		if err != nil {
			return err
		}
		return s.feed(stream.StreamIndex, int(stream.Missing), fill)
	})
}

// feed answers the server's requests for sound.
func (s *server) feed(stream uint32, wanted int, fill func([]int16) bool) error {
	samples, data := make([]int16, stepBytes/2), []byte(nil)
	for {
		_ = s.conn.SetWriteDeadline(time.Now().Add(patience)) // fails only once the connection is lost
		for wanted >= 2 {
			part := samples[:min(wanted/2, len(samples))]
			if !fill(part) {
				return s.Request(&proto.DrainPlaybackStream{StreamIndex: stream}, nil)
			}
			data = pcm.Append(data[:0], part)
			if err := s.Send(stream, data); err != nil {
				return err
			}
			wanted -= len(data)
		}
		more, err := await(s, s.wanted)
		if err != nil {
			return err
		}
		wanted += more
	}
}

func (p pulseSource) Record(ctx context.Context, take func(*pcm.Frame)) error {
	return withServer(ctx, func(s *server) error {
		err := s.Request(&proto.CreateRecordStream{
			SampleSpec: sampleSpec, ChannelMap: mono, ChannelVolumes: fullVolume,
			SourceIndex: proto.Undefined, SourceName: string(p), DirectOnInputIndex: proto.Undefined,
			BufferMaxLength: proto.Undefined, BufferFragSize: stepBytes, AdjustLatency: true,
			Properties: proto.PropList{"media.name": proto.PropListString("Microphone")},
		}, nil)
		var frame pcm.Frame
		var held, data []byte
		for err == nil {
			data, err = await(s, s.recorded)
			for held = append(held, data...); len(held) >= 2*len(frame); held = held[2*len(frame):] {
				pcm.Parse(frame[:], held)
				take(&frame)
			}
		}
		return err
	})
}

// withServer hangs up after use, which also ends the stream.
func withServer(ctx context.Context, use func(*server) error) error {
	connected, hangUp := context.WithCancel(ctx)
	defer hangUp()
	s, err := connect(connected)
	if err == nil {
		err = use(s)
	}
	return unlessEnded(ctx, err)
}

func await[T any](s *server, from <-chan T) (value T, err error) {
	select {
	case value = <-from:
	case err = <-s.lost:
	case <-time.After(patience):
		err = errStalled
	}
	return value, err
}
