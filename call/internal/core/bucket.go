package core

import "time"

// Rate allows Burst things at once, and then one every Gap.
type Rate struct {
	Gap   time.Duration
	Burst int
}

// Bucket is a token bucket, kept as the time by which all that it let through
// has been paid for. The zero value is full.
type Bucket time.Duration

// Has reports whether a token is left.
func (b Bucket) Has(r Rate, now time.Duration) bool {
	return time.Duration(b)-now < r.Gap*time.Duration(r.Burst)
}

// Take gives the bucket with n tokens fewer. It may go into debt.
func (b Bucket) Take(r Rate, n int, now time.Duration) Bucket {
	return Bucket(max(time.Duration(b), now) + r.Gap*time.Duration(n))
}
