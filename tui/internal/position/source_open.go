package position

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"

	"go.bug.st/serial"
)

// Forms lists what Open takes.
const Forms = "gpsd, gpsd://HOST:PORT, tcp://HOST:PORT, udp://:PORT, a device or a file"

const (
	gpsdPort = "2947"
	// quietLimit ends a connection whose peer has vanished, as a phone does that leaves.
	quietLimit = 3 * Lifetime
	// speedPatience is how long each speed of a serial line is tried. Receivers speak every second.
	speedPatience = 2 * time.Second
)

// follower reads from a receiver until that fails or ctx ends.
type follower func(ctx context.Context) error

var comPort = regexp.MustCompile(`(?i)^(\\\\\.\\)?COM\d+$`)

func (s *Source) follower(spec string) (follower, error) {
	scheme, address, _ := strings.Cut(spec, ":")
	address = strings.TrimSuffix(strings.TrimPrefix(address, "//"), "/")
	switch scheme = strings.ToLower(scheme); scheme {
	case "gpsd":
		address, err := hostAndPort(address, "127.0.0.1", gpsdPort)
		return dialled(address, s.readGPSD), err
	case "tcp":
		address, err := hostAndPort(address, "127.0.0.1", "")
		return dialled(address, func(c io.ReadWriter) error { return s.readNMEA(c) }), err
	case "udp":
		return s.listening(address)
	}
	if runtime.GOOS == "windows" && comPort.MatchString(spec) {
		return s.device(spec), nil
	}
	switch info, err := os.Stat(spec); {
	case err != nil:
		return nil, fmt.Errorf("%w; give %s", err, Forms)
	case info.IsDir():
		return nil, fmt.Errorf("%s is a folder; give %s", spec, Forms)
	case info.Mode()&os.ModeCharDevice != 0:
		return s.device(spec), nil
	case !info.Mode().IsRegular():
		// As one of a pipe's writers, we see no end of it when the true one restarts.
		return func(ctx context.Context) error { return s.readStream(ctx, spec, os.O_RDWR) }, nil
	}
	return s.file(spec)
}

func hostAndPort(address, usualHost, usualPort string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if _, notNumber := strconv.Atoi(address); notNumber == nil {
		port = address
	} else if err != nil {
		host = strings.Trim(address, "[]")
	}
	port = cmp.Or(port, usualPort)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return "", fmt.Errorf("%q has no port from 1 to 65535; give %s", address, Forms)
	}
	return net.JoinHostPort(cmp.Or(host, usualHost), port), nil
}

func dialled(address string, read func(io.ReadWriter) error) follower {
	return func(ctx context.Context) error {
		conn, err := (&net.Dialer{Timeout: Lifetime}).DialContext(ctx, "tcp", address)
		if err != nil {
			return err
		}
		defer closing(ctx, conn)()
		return read(impatient{conn})
	}
}

type impatient struct{ net.Conn }

func (c impatient) Read(b []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(quietLimit)) // a closed connection fails the read too
	return c.Conn.Read(b)
}

// closing closes c when ctx ends, or at the latest when its result is called.
func closing(ctx context.Context, c io.Closer) func() {
	stop := context.AfterFunc(ctx, func() { c.Close() })
	return func() {
		if stop() {
			c.Close()
		}
	}
}

func (s *Source) listening(address string) (follower, error) {
	address, err := hostAndPort(address, "", "")
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) error {
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		return s.readNMEA(bufio.NewReaderSize(conn.(*net.UDPConn), 1<<16)) // a read must take a whole datagram
	}, nil
}

func (s *Source) readStream(ctx context.Context, path string, flag int) error {
	f, err := os.OpenFile(path, flag, 0)
	if err != nil {
		return err
	}
	defer closing(ctx, f)()
	return s.readNMEA(f)
}

func (s *Source) device(path string) follower {
	return func(ctx context.Context) error {
		port, err := serial.Open(path, &serial.Mode{})
		if fault, ok := errors.AsType[*serial.PortError](err); ok && fault.Code() == serial.InvalidSerialPort {
			return s.readStream(ctx, path, os.O_RDONLY)
		} else if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		defer closing(ctx, port)()
		first, err := findSpeed(port)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		return s.readNMEA(io.MultiReader(bytes.NewReader(first), port))
	}
}

// findSpeed tries the usual speeds until one gives a sentence, and returns what it read at that one.
func findSpeed(port serial.Port) ([]byte, error) {
	for _, baud := range []int{9600, 4800, 38400, 115200} {
		if err := errors.Join(port.SetMode(&serial.Mode{BaudRate: baud}), port.SetReadTimeout(speedPatience/4)); err != nil {
			return nil, err
		}
		var read []byte
		for end, b := time.Now().Add(speedPatience), make([]byte, 1024); time.Now().Before(end); {
			n, err := port.Read(b)
			if err != nil {
				return nil, err
			}
			if read = append(read, b[:n]...); sentences(bytes.NewReader(read)).Scan() {
				return read, port.SetReadTimeout(serial.NoTimeout)
			}
		}
	}
	return nil, errors.New("no NMEA sentence at 4,800, 9,600, 38,400 or 115,200 baud")
}
