package wire

import (
	"errors"
	"fmt"
)

// ErrReserved is wrapped by the error for a value that the standard reserves.
// Such a message is well formed, but must not be acted on.
var ErrReserved = errors.New("reserved value")

// DecodeError says where a frame stopped making sense. Its text is printable.
type DecodeError struct {
	Message string // name of the message, or of the protocol if that is all that is known
	Field   string
	Offset  int // of the field, from the start of the datagram
	Reason  string

	cause error
}

func (e *DecodeError) Error() string {
	return fmt.Sprintf("%s: %s at offset %d: %s", e.Message, e.Field, e.Offset, e.Reason)
}

// Unwrap returns ErrReserved for a reserved value, and otherwise nil.
func (e *DecodeError) Unwrap() error { return e.cause }
