package sakke

import (
	"encoding/binary"
	"math/big"
)

// UID is the identity of a user in one key period (TS 33.180 F.2.1). The
// period's length and offset are in seconds.
func UID(user, kms string, length, offset, period int64) []byte {
	return digest(Encode(0, []byte("MIKEY-SAKKE-UID"), []byte(user), []byte(kms), shortest(length), shortest(offset), shortest(period)))
}

// Encode is the input of the standard's key derivations: the function code,
// then each parameter followed by its length.
func Encode(code byte, parameters ...[]byte) []byte {
	s := []byte{code}
	for _, parameter := range parameters {
		s = binary.BigEndian.AppendUint16(append(s, parameter...), uint16(len(parameter)))
	}
	return s
}

func shortest(n int64) []byte {
	if n == 0 {
		return []byte{0}
	}
	return big.NewInt(n).Bytes()
}
