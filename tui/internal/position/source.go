// Package position tells where this computer is, from gpsd or NMEA sentences,
// or where it was, from a GPX track.
package position

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"talkaround/call/crash"
	"talkaround/profile"
	"talkaround/wire"
)

const (
	// Lifetime is how long after its arrival a fix counts. A receiver's own
	// clock may be years off, so it is not asked.
	Lifetime = 10 * time.Second
	// memory is how far back At can look, and grain how close two fixes may be kept.
	memory, grain = time.Minute, 100 * time.Millisecond
	retryEvery    = time.Second
)

// fix is what the receiver said, and when that came. Its Location is unknown if
// the receiver said that it has none.
type fix struct {
	profile.Location
	at time.Time
}

// Source follows a receiver, and reconnects to it for as long as it is open.
// A nil Source never has a position.
type Source struct {
	stop context.CancelFunc

	mu     sync.Mutex
	fixes  []fix
	fault  error
	replay bool
}

// Open starts to follow what spec names. A device or file must exist, but a server need not answer yet.
func Open(spec string) (*Source, error) {
	s := new(Source)
	follow, err := s.follower(spec)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	go func() {
		defer crash.Guard()
		for again := true; again; again = sleep(ctx, retryEvery) {
			s.fail(follow(ctx))
		}
	}()
	return s, nil
}

// Close does not wait, since a device may be stuck in a read.
func (s *Source) Close() {
	if s != nil {
		s.stop()
	}
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

func (s *Source) take(l profile.Location) {
	now := time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault = nil
	if n := len(s.fixes); n > 1 && now.Sub(s.fixes[n-2].at) < grain {
		s.fixes = s.fixes[:n-1]
	}
	s.fixes = append(slices.DeleteFunc(s.fixes, func(f fix) bool { return now.Sub(f.at) > memory }), fix{l, now})
}

// fail notes why the stream ended. Its last fix is left to age.
func (s *Source) fail(err error) {
	if err == nil || errors.Is(err, io.EOF) {
		err = errors.New("it has stopped sending")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault = err
}

func (s *Source) setReplay(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.replay && !on {
		s.fixes = nil
	}
	s.replay = on
}

// At is the position at a moment of the last minute, and how old it was then.
func (s *Source) At(t time.Time) (profile.Location, time.Duration) {
	if s == nil {
		return profile.Location{}, 0
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range slices.Backward(s.fixes) {
		if f.at.After(t) {
			continue
		}
		// The monotonic clock stands still while a laptop sleeps.
		if age := max(t.Sub(f.at), t.Round(0).Sub(f.at)); age <= Lifetime {
			return f.Location, age
		}
		break
	}
	return profile.Location{}, 0
}

// Doubt says why there is no position now, or that it is a recording's. It is
// empty if all is well.
func (s *Source) Doubt() string {
	if s == nil {
		return ""
	}
	here, _ := s.At(time.Now())
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case here.Known && s.replay:
		return "positions are replayed from a recording"
	case here.Known:
		return ""
	case s.fault != nil:
		return "no position from the receiver: " + wire.Printable(s.fault.Error())
	case len(s.fixes) == 0:
		return "no position yet: waiting for the receiver"
	case s.fixes[len(s.fixes)-1].Known:
		return "no position: the last fix is too old"
	}
	return "no position: the receiver has no fix"
}
