package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

const (
	bufferSize = 64 << 10

	maxLayers = 2        // of compression
	maxWindow = 16 << 20 // of zstd; its levels up to 19 use half of that
	// A file may grow to its free size, and beyond that to maxRatio times its own.
	// Text has less, being slower to read.
	freeCapture, freeText, maxRatio = 32 << 20, 2 << 20, 1000
)

var (
	errEmpty   = errors.New("it is empty")
	errNoStart = errors.New("it is cut off before anything can be unpacked")
	errBomb    = fmt.Errorf("it unpacks to more than %d times its size, which is the limit; if it is a capture, unpack it first", maxRatio)
)

const convert = "; convert it with editcap -F pcapng, or save it from Wireshark as pcapng"

// foreignFormats are those that are known and not read.
var foreignFormats = [...]struct {
	at          int
	magic, what string
}{
	{0, "\xfd7zXZ\x00", "compressed with xz; unpack it, or pipe it in: xz -dc FILE | talkaround decode -"},
	{0, "BZh", "compressed with bzip2; unpack it, or pipe it in: bzip2 -dc FILE | talkaround decode -"},
	{0, "LZIP", "compressed with lzip; unpack it with lzip -d"},
	{0, "\x1f\x9d", "compressed with compress; unpack it with gzip -d"},
	{0, "PK\x03\x04", "a zip archive; unzip it, and name the captures in it"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7z archive; unpack it, and name the captures in it"},
	{0, "Rar!\x1a\x07", "a RAR archive; unpack it, and name the captures in it"},
	{257, "ustar", "a tar archive; unpack it with tar -xf, and name the captures in it"},
	{0, "snoop\x00", "a snoop capture" + convert},
	{0, "GMBU", "a Microsoft Network Monitor capture" + convert},
	{0, "RTSS", "a Microsoft Network Monitor capture" + convert},
	{0, "XCP\x00", "a NetXRay or Sniffer capture" + convert},
	{0, "TRSNIFF", "a Sniffer capture" + convert},
	{0, "\x7fver", "an OmniPeek capture" + convert},
	{0, "ObserverPktBuffer", "an Observer capture" + convert},
	{0, "btsnoop\x00", "a Bluetooth log; capture on the handset's IP interface"},
}

// newSource tells the format from the first octets of in.
func newSource(in io.Reader) (recordSource, error) {
	file := &counter{in: in, free: freeCapture}
	b := bufio.NewReaderSize(file, bufferSize)
	file.buffer = b
	for layer := 0; ; layer++ {
		magic, err := b.Peek(4)
		switch {
		case len(magic) == 0 && errors.Is(err, io.EOF):
			return nil, errEmpty
		case errors.Is(err, io.ErrUnexpectedEOF):
			return nil, errNoStart
		case err != nil && !errors.Is(err, io.EOF):
			return nil, err
		case string(magic) == pcapngMagic:
			return &pcapngSource{in: blockReader{in: b}}, nil
		case isPcap(magic):
			return &pcapSource{in: blockReader{in: b}}, nil
		}
		u := &unpacker{method: compressionOf(b), file: file}
		if u.method == "" {
			break
		} else if layer == maxLayers {
			return nil, fmt.Errorf("it is compressed more than %d times over, which is the limit; unpack it first", maxLayers)
		}
		if err := u.open(b); err != nil {
			return nil, err
		}
		b = bufio.NewReaderSize(u, bufferSize)
	}
	head, _ := b.Peek(b.Buffered())
	for _, f := range foreignFormats {
		if bytes.HasPrefix(after(head, f.at), []byte(f.magic)) {
			return nil, errors.New("it is " + f.what)
		}
	}
	file.free = freeText
	return newTextSource(b)
}

func compressionOf(b *bufio.Reader) string {
	magic, _ := b.Peek(4)
	// zstd and lz4 share their skippable frames, with which pzstd starts a file.
	if len(magic) == 4 && magic[0]>>4 == 5 && string(magic[1:]) == "\x2a\x4d\x18" {
		if h, _ := b.Peek(8); len(h) == 8 {
			if h, _ = b.Peek(12 + le16(h[4:])); bytes.HasSuffix(h, []byte("\x04\x22\x4d\x18")) {
				return "lz4"
			}
		}
		return "zstd"
	}
	switch {
	case bytes.HasPrefix(magic, []byte{0x1f, 0x8b}):
		return "gzip"
	case string(magic) == "\x28\xb5\x2f\xfd":
		return "zstd"
	case string(magic) == "\x04\x22\x4d\x18", string(magic) == "\x02\x21\x4c\x18":
		return "lz4"
	}
	return ""
}

// counter counts the octets of a file, and keeps the file's own failure.
type counter struct {
	in      io.Reader
	buffer  *bufio.Reader // which reads it
	n, free int64
	failed  error
}

// limit is how much may have been unpacked by now.
func (c *counter) limit() int64 { return max(c.free, maxRatio*(c.n-int64(c.buffer.Buffered()))) }

func (c *counter) Read(b []byte) (int, error) {
	n, err := c.in.Read(b)
	if c.n += int64(n); err != nil && !errors.Is(err, io.EOF) {
		c.failed = err
	}
	return n, err
}

// unpacker is one layer of compression, held to the limits.
type unpacker struct {
	method string
	in     io.Reader
	file   *counter
	n      int64
	ended  error
}

func (u *unpacker) open(packed *bufio.Reader) (err error) {
	switch u.method {
	case "gzip":
		u.in, err = gzip.NewReader(packed)
	case "zstd": // which with these options starts no goroutine, and needs no Close
		u.in, err = zstd.NewReader(packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
			zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow))
	default:
		u.in = lz4.NewReader(packed)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errNoStart
	} else if err != nil {
		return fmt.Errorf("its %s header is unreadable: %w", u.method, err)
	}
	return nil
}

func (u *unpacker) Read(b []byte) (int, error) {
	if u.ended != nil {
		return 0, u.ended
	}
	n, err := u.in.Read(b)
	switch u.n += int64(n); {
	case u.n > u.file.limit():
		err = errBomb
	case err == nil, errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, errBomb), u.file.failed != nil:
	case errors.Is(err, io.EOF):
		err = io.EOF // lz4 wraps it
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		err = fmt.Errorf("its zstd window is over the limit of %d MiB; unpack it first with zstd -d --long=31", maxWindow>>20)
	default:
		err = fmt.Errorf("its %s data is damaged after %d octets are unpacked: %w", u.method, u.n, err)
	}
	u.ended = err
	return n, err
}
