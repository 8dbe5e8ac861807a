package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/call/live"
	"talkaround/profile"
	"talkaround/tui/internal/position"
)

// Through a server, each move during our alert is a request. These bound how many.
const (
	leastMove = 5 // metres
	moveEvery = 2 * time.Second
)

func (f *handsetFlags) addGPSTo(cmd *cobra.Command) {
	cmd.Flags().Var((*nonEmpty)(&f.gps), "gps", "take the position from `SOURCE`: "+position.Forms)
}

// openGPS gives nil without --gps.
func (f *handsetFlags) openGPS() (source *position.Source, err error) {
	if f.gps != "" {
		if source, err = position.Open(f.gps); err != nil {
			err = fmt.Errorf("--gps: %w", err)
		}
	}
	return source, err
}

// open starts a handset whose location follows --gps until ctx ends.
func (f *handsetFlags) open(ctx context.Context, o live.Options) (*live.Radio, error) {
	source, err := f.openGPS()
	if err != nil {
		return nil, err
	}
	if source != nil && o.Profile != nil {
		o.Profile.User.Location = profile.Location{} // it would stand in for a fix
	}
	radio, err := live.Open(o)
	if err != nil {
		source.Close()
	} else if source != nil {
		go track(ctx, radio, source)
	}
	return radio, err
}

func track(ctx context.Context, radio *live.Radio, source *position.Source) {
	defer crash.Guard()
	defer source.Close()
	var told profile.Location
	var toldAt time.Time
	var doubt string
	for tick := time.Tick(250 * time.Millisecond); ctx.Err() == nil; <-tick {
		here, _ := source.At(time.Now())
		if here.Known != told.Known || position.Distance(told, here) >= leastMove && time.Since(toldAt) >= moveEvery {
			if c, err := call.Track(here); err == nil {
				told, toldAt = here, time.Now()
				radio.Do(c)
			}
		}
		if now := source.Doubt(); now != doubt {
			if doubt = now; doubt != "" {
				radio.Notice(doubt)
			}
		}
	}
}
