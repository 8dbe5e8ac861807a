package timing

import (
	"bytes"
	"encoding/binary"
	"errors"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"talkaround/wire/floor"
)

// patience only bounds a run that is failing.
const patience = 5 * time.Second

// The built-in profile's first group, and the port of testdata/bare.
var groupAddress, ownAddress = [4]byte{239, 255, 0, 1}, [4]byte{127, 0, 0, 9}

const floorPort, barePort = 16386, 16400

// air is one port of the group, heard with the kernel's timestamps. Its sockets
// stay out of Go's poller, so that a frame wakes nothing in this process.
type air struct {
	t       *testing.T
	in, out int
	group   unix.SockaddrInet4
}

func tune(t *testing.T, port int) *air {
	t.Helper()
	a := &air{t: t, in: socket(t), out: socket(t), group: unix.SockaddrInet4{Addr: groupAddress, Port: port}}
	must(t, errors.Join(
		unix.SetsockoptInt(a.in, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(a.in, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1),
		unix.SetsockoptTimeval(a.in, unix.SOL_SOCKET, unix.SO_RCVTIMEO, new(unix.NsecToTimeval(int64(patience)))),
		unix.Bind(a.in, &a.group),
		unix.SetsockoptIPMreq(a.in, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, &unix.IPMreq{Multiaddr: groupAddress, Interface: ownAddress}),
		unix.Bind(a.out, &unix.SockaddrInet4{Addr: ownAddress}),
	))
	return a
}

func socket(t *testing.T) int {
	t.Helper()
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	must(t, err)
	t.Cleanup(func() { unix.Close(fd) })
	return fd
}

// send returns when the frame was on the wire. It first keeps out of the
// receiver's way for a moment.
func (a *air) send(frame []byte) time.Time {
	a.t.Helper()
	must(a.t, unix.Sendto(a.out, frame, 0, &a.group))
	_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(time.Millisecond))), nil)
	return a.await(startsWith(string(frame)))
}

// await passes over frames until one is wanted, and returns when that was on the wire.
func (a *air) await(wanted func([]byte) bool) time.Time {
	a.t.Helper()
	var data, control [1500]byte
	for {
		n, controlLen, _, _, err := unix.Recvmsg(a.in, data[:], control[:], 0)
		if errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil {
			a.t.Fatalf("the frame never came on port %d: %v", a.group.Port, err)
		}
		if wanted(data[:n]) {
			var stamp unix.Timespec
			_, err = binary.Decode(control[unix.CmsgLen(0):controlLen], binary.NativeEndian, &stamp)
			must(a.t, err)
			return time.Unix(stamp.Unix())
		}
	}
}

func startsWith(prefix string) func([]byte) bool {
	return func(frame []byte) bool { return bytes.HasPrefix(frame, []byte(prefix)) }
}

func is(kind floor.Type) func([]byte) bool {
	// The header is in clear in an encrypted call too.
	return func(frame []byte) bool { return len(frame) > 0 && floor.Type(frame[0]&0x0f) == kind }
}

// fromBob is a floor message of the other member, whom this process plays.
func fromBob(t *testing.T, kind floor.Type) []byte {
	t.Helper()
	const ssrc = 0xb0b
	m := floor.Message{
		Type: kind, SSRC: ssrc, User: "sip:bob@example.org", Indicator: floor.Normal,
		Party: ssrc, HasParty: kind == floor.Taken,
	}
	frame, err := m.Append(nil)
	must(t, err)
	return frame
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
