package doctor

import (
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestClock(t *testing.T) {
	today := time.Date(2027, time.March, 4, 5, 6, 7, 0, time.UTC)
	for want, clock := range map[string]Clock{
		`^ok .*2027-03-04 05:06:07 UTC, synchronised`: {today, Synchronised},
		`^ok .*does not tell`:                         {today, SyncUnknown},
		`^warn .*not synchronised\n +To mend`:         {today, Unsynchronised},
		`^FAIL .*1970.*\n +To mend`:                   {time.Unix(0, 0), Synchronised},
		`^FAIL .*2127.*\n +To mend`:                   {today.AddDate(100, 0, 0), SyncUnknown},
	} {
		var out strings.Builder
		e := exam{Patient: Patient{Clock: clock}, out: &out}
		e.checkClock()
		if !regexp.MustCompile(want).MatchString(out.String()) || e.failed != strings.Count(want, "FAIL") {
			t.Errorf("want %q; %d failed: %s", want, e.failed, &out)
		}
	}
}
