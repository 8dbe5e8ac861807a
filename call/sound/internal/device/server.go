package device

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/jfreymuth/pulse/proto"
)

var (
	errServerGone = errors.New("the sound server went away")
	errStreamGone = errors.New("the sound server took the device away")
	errStalled    = errors.New("the device has stalled")
)

// server is one connection to PulseAudio, for at most one stream. It uses the
// library's protocol layer: the layer above has data races, and waits for ever
// on a server that dies while a stream starts.
type server struct {
	proto.Client
	conn net.Conn
	// wanted counts bytes to play, and recorded holds bytes heard.
	wanted   chan int
	recorded chan []byte
	lost     chan error
}

// connect returns a connection that lasts until ctx ends.
func connect(ctx context.Context) (*server, error) {
	conn, err := dial(ctx)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	s := &server{conn: conn, wanted: make(chan int, 256), recorded: make(chan []byte, 256), lost: make(chan error, 1)}
	s.Callback = s.receive
	s.SetTimeout(patience)
	s.Open(&packets{Conn: conn, lost: s.lost})
	var reply proto.AuthReply
	if err := s.Request(&proto.Auth{Version: s.Version(), Cookie: cookie()}, &reply); err != nil {
		return nil, fmt.Errorf("the sound server does not let us in: %w", err)
	}
	s.SetVersion(reply.Version)
	name := proto.PropList{"application.name": proto.PropListString("talkaround")}
	return s, s.Request(&proto.SetClientName{Props: name}, &proto.SetClientNameReply{})
}

func (s *server) receive(message any) {
	switch m := message.(type) {
	case *proto.Request:
		offer(s.wanted, int(m.Length))
	case *proto.DataPacket:
		offer(s.recorded, bytes.Clone(m.Data))
	case *proto.PlaybackStreamKilled, *proto.RecordStreamKilled:
		offer(s.lost, errStreamGone)
	}
}

func offer[T any](to chan<- T, value T) {
	select {
	case to <- value:
	default:
	}
}

// dial tries what PULSE_SERVER lists, or else the user's own socket.
func dial(ctx context.Context) (net.Conn, error) {
	servers, failure := strings.Fields(os.Getenv("PULSE_SERVER")), errors.New("no sound server at PULSE_SERVER")
	if len(servers) == 0 {
		runtimeDir := cmp.Or(os.Getenv("XDG_RUNTIME_DIR"), fmt.Sprintf("/run/user/%d", os.Getuid()))
		servers, failure = []string{"unix:" + filepath.Join(runtimeDir, "pulse", "native")}, absent(here.advice)
	}
	dialer := net.Dialer{Timeout: patience}
	for _, name := range servers {
		network, address := serverAddress(name)
		if conn, err := dialer.DialContext(ctx, network, address); err == nil {
			return conn, nil
		}
	}
	return nil, failure
}

// absent is the error for a server that is not there, and that the user has not
// named. Only then may another program stand in.
type absent string

func (a absent) Error() string { return string(a) }

// serverAddress reads [{machine}][unix:]PATH or [{machine}][tcp:]HOST[:PORT].
func serverAddress(name string) (network, address string) {
	if _, rest, ok := strings.Cut(name, "}"); ok && name[0] == '{' {
		name = rest
	}
	if path, ok := strings.CutPrefix(name, "unix:"); ok || strings.HasPrefix(name, "/") {
		return "unix", path
	}
	network, address, _ = strings.Cut(name, ":")
	if network != "tcp" && network != "tcp4" && network != "tcp6" {
		network, address = "tcp", name
	}
	if _, _, err := net.SplitHostPort(address); err != nil {
		address = net.JoinHostPort(strings.Trim(address, "[]"), "4713")
	}
	return network, address
}

// cookie is the user's key to the server. PipeWire, and a server that admits
// anyone, take any value of the right size.
func cookie() []byte {
	key := make([]byte, 256)
	home, _ := os.UserHomeDir()
	configDir := cmp.Or(os.Getenv("XDG_CONFIG_HOME"), filepath.Join(home, ".config"))
	stored, _ := os.ReadFile(cmp.Or(os.Getenv("PULSE_COOKIE"), filepath.Join(configDir, "pulse", "cookie")))
	copy(key, stored)
	return key
}

// packets passes on only the packets that we act on, because the library
// prints to standard output when it meets a command it does not know.
type packets struct {
	net.Conn
	lost    chan<- error
	pending bytes.Buffer
}

func (p *packets) Read(into []byte) (int, error) {
	for p.pending.Len() == 0 {
		if err := p.next(); err != nil {
			offer(p.lost, errServerGone)
			return 0, errServerGone
		}
	}
	return p.pending.Read(into)
}

func (p *packets) next() error {
	const header, longest = 20, 1 << 24
	if _, err := io.CopyN(&p.pending, p.Conn, header); err != nil {
		return err
	}
	length := binary.BigEndian.Uint32(p.pending.Bytes())
	if length > longest {
		return errServerGone
	}
	if _, err := io.CopyN(&p.pending, p.Conn, int64(length)); err != nil {
		return err
	}
	packet := p.pending.Bytes()
	if binary.BigEndian.Uint32(packet[4:]) == proto.Undefined && !actedOn(packet[header:]) {
		p.pending.Reset()
	}
	return nil
}

func actedOn(command []byte) bool {
	if len(command) < 10 {
		return false
	}
	switch binary.BigEndian.Uint32(command[1:]) {
	case proto.OpError, proto.OpReply, proto.OpRequest, proto.OpPlaybackStreamKilled, proto.OpRecordStreamKilled:
		return true
	}
	return false
}
