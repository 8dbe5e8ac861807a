package sipmsg

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// Bounds on what one message may unpack to, and on how often.
const (
	maxUnpacked   = 256 << 10
	maxUnpackings = 16
)

const gzipMagic = "\x1f\x8b\x08"

// errPlain is for a body that a log has unpacked already.
var errPlain = errors.New("it is plain text")

// unpacker undoes the codings of one message's body, within the bounds.
type unpacker struct{ octets, times int }

func (u *unpacker) unpack(coding string, b []byte) ([]byte, error) {
	if coding != "base64" && isText(b) {
		return nil, errPlain
	}
	if u.times++; u.times > maxUnpackings {
		return nil, fmt.Errorf("more than %d parts are packed", maxUnpackings)
	}
	var plain bytes.Buffer
	in := bytes.NewReader(b)
	r, err := reader(coding, in, b)
	for err == nil {
		_, err = plain.ReadFrom(io.LimitReader(r, int64(maxUnpacked+1-u.octets-plain.Len())))
		// gzip may have several members.
		z, ok := r.(*gzip.Reader)
		if err != nil || !ok || !bytes.HasPrefix(b[len(b)-in.Len():], []byte(gzipMagic)) {
			break
		}
		err = z.Reset(in)
		z.Multistream(false)
	}
	switch u.octets += plain.Len(); {
	case u.octets > maxUnpacked:
		return nil, fmt.Errorf("it unpacks to more than %d KiB", maxUnpacked>>10)
	case err == nil && len(bytes.Trim(b[len(b)-in.Len():], "\x00\r\n")) == 0:
		return plain.Bytes(), nil
	case isText(b): // but not base64
		return nil, errPlain
	case errors.Is(err, errors.ErrUnsupported):
		return nil, fmt.Errorf("its coding %+.20q is neither gzip nor deflate", coding)
	}
	return nil, fmt.Errorf("its %s is damaged or cut short", coding)
}

func reader(coding string, in io.Reader, b []byte) (io.Reader, error) {
	switch {
	case coding == "base64":
		return base64.NewDecoder(base64.StdEncoding, in), nil
	case coding != "gzip" && coding != "deflate":
		return nil, errors.ErrUnsupported
	case coding == "gzip" && !isZlib(b), bytes.HasPrefix(b, []byte(gzipMagic)):
		r, err := gzip.NewReader(in)
		if err == nil {
			r.Multistream(false)
		}
		return r, err
	case isZlib(b):
		return zlib.NewReader(in)
	default: // some senders leave zlib's wrapper out
		return flate.NewReader(in), nil
	}
}

// isZlib goes by the header of RFC 1950 2.2.
func isZlib(b []byte) bool {
	return len(b) > 1 && b[0]&0x8f == 8 && (int(b[0])<<8|int(b[1]))%31 == 0
}

func isText(b []byte) bool {
	return utf8.Valid(b) && !bytes.ContainsFunc(b, func(r rune) bool { return r < ' ' && r != '\t' && r != '\r' && r != '\n' })
}

// pack codes plain as like is coded, and fills it up to that length.
func pack(coding string, plain, like []byte) []byte {
	filler := "\x00"
	var b []byte
	switch {
	case coding == "base64":
		b, filler = base64.StdEncoding.AppendEncode(nil, plain), "\n"
	case bytes.HasPrefix(like, []byte(gzipMagic)):
		// Some readers mind what follows gzip, so the filling is a comment in its header.
		const headerSize, flags, hasComment = 10, 3, 0x10
		b = compress(gzip.NewWriterLevel, plain)
		if room := len(like) - len(b); room > 0 {
			b[flags] |= hasComment
			const longest = 511 // that package gzip reads
			comment := strings.Repeat(" ", min(room-1, longest)) + "\x00"
			b = append(b[:headerSize:headerSize], comment+string(b[headerSize:])...)
		}
	case isZlib(like):
		b = compress(zlib.NewWriterLevel, plain)
	default:
		b = compress(flate.NewWriter, plain)
	}
	return append(b, strings.Repeat(filler, max(len(like)-len(b), 0))...)
}

// compress cannot fail: the level is valid, and it writes to memory.
func compress[W io.WriteCloser](open func(io.Writer, int) (W, error), plain []byte) []byte {
	var b bytes.Buffer
	w, _ := open(&b, flate.BestCompression)
	_, _ = w.Write(plain)
	_ = w.Close()
	return b.Bytes()
}
