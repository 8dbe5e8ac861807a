package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"talkaround/call/record"
	"talkaround/call/trace"
	"talkaround/wire"
)

// decodeAndExtract is decodeAll that also writes the talk bursts to a folder.
func decodeAndExtract(cmd *cobra.Command, r *trace.Reader, format func([]byte, *trace.Frame) []byte, folder string) error {
	say := func(s string) { cmd.PrintErrln("talkaround:", wire.Printable(s)) }
	var written, failed int
	bursts, err := record.NewExtractor(folder, func(path string, err error) {
		if err != nil {
			failed++
			say(err.Error())
			return
		}
		written++
		say("wrote " + path)
	})
	if err != nil {
		return err
	}
	r.GuessSpeech()
	err = decodeAll(cmd, r, func(b []byte, f *trace.Frame) []byte {
		bursts.Add(f.Time, &f.Frame)
		return format(b, f)
	})
	if bursts.Close() != nil {
		err = errors.Join(err, fmt.Errorf("could not write %s in full", count(failed, "talk burst")))
	}
	for _, note := range bursts.Notes() {
		say(note)
	}
	say(fmt.Sprintf("extracted %s to %s", count(written, "talk burst"), folder))
	return err
}
