package survey

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// DateOrder tells how to read a date such as 01/02/2026.
type DateOrder string

// The orders. With none, the file must show its own by a day over 12.
const (
	DayFirst   DateOrder = "day-first"
	MonthFirst DateOrder = "month-first"
)

// stamp is a time as a file has it.
type stamp struct {
	text string
	line int
	// at is the time if the day comes first, and other if the month does. Either is
	// zero if there is no such date.
	at, other       time.Time
	zoned, noSecond bool
}

var (
	clockPattern = regexp.MustCompile(`(?i)^(.+?)(?:T|,?\s+)(\d{1,2})[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d{1,9}))?)?\s*(?:([AP])\.?M\.?)?\s*(Z|UTC|GMT)?\s*(?:([+-])(\d\d):?(\d\d)?)?$`)
	datePattern  = regexp.MustCompile(`^(\d{1,4})([-/.]) ?(\d{1,2})[-/.] ?(\d{1,4})\.?$`)
	wordyDates   = []string{"2-Jan-06", "2-Jan-2006", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", "Jan 2 2006", "Monday, January 2, 2006", "20060102"}
	// serialEpoch is day 0 of a spreadsheet.
	serialEpoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
)

var errNoTime = errors.New("is not a date with a time of day, such as 2026-12-20T14:30:05Z; in a spreadsheet, give the column a format that shows both")

func atoi(digits string) int {
	n, _ := strconv.Atoi(digits) // a part that is absent is 0
	return n
}

func readStamp(cell string) (stamp, error) {
	s := stamp{text: cell}
	if t, err := time.Parse(time.RFC3339, cell); err == nil {
		s.at, s.other, s.zoned = t, t, true
		return s, nil
	}
	if days, err := readNumber(cell); err == nil && days > 36_526 && days < 73_050 { // the years 2000 to 2099
		s.at = serialEpoch.Add(time.Duration(days * float64(24*time.Hour))).Round(time.Millisecond)
		s.other, s.noSecond = s.at, days == float64(int(days))
		return s, nil
	}
	m := clockPattern.FindStringSubmatch(strings.Join(strings.Fields(strings.TrimPrefix(cell, "'")), " "))
	if m == nil {
		return s, errNoTime
	}
	hour, minute, second := atoi(m[2]), atoi(m[3]), atoi(m[4])
	if hour > 23 || minute > 59 || second > 60 || m[6] != "" && hour > 12 {
		return s, errNoTime
	}
	if m[6] != "" {
		hour = hour%12 + map[string]int{"P": 12}[strings.ToUpper(m[6])]
	}
	minute -= atoi(m[8]+"1") * (60*atoi(m[9]) + atoi(m[10]))
	clock := time.Duration((hour*60+minute)*60+second)*time.Second + time.Duration(atoi((m[5] + "000000000")[:9]))
	s.zoned, s.noSecond = m[7]+m[8] != "", m[4] == ""
	s.at, s.other = readDate(m[1])
	for _, t := range []*time.Time{&s.at, &s.other} {
		if !t.IsZero() {
			*t = t.Add(clock)
		}
	}
	if s.at.IsZero() && s.other.IsZero() {
		return s, errNoTime
	}
	return s, nil
}

func readDate(text string) (dayFirst, monthFirst time.Time) {
	m := datePattern.FindStringSubmatch(text)
	if m == nil {
		for _, layout := range wordyDates {
			if t, err := time.Parse(layout, text); err == nil {
				return t, t
			}
		}
		return dayFirst, monthFirst
	}
	a, b, c := atoi(m[1]), atoi(m[3]), atoi(m[4])
	switch {
	case len(m[1]) == 4:
		return date(a, b, c), date(a, b, c)
	case m[2] == ".":
		return date(c, b, a), date(c, b, a)
	}
	return date(c, b, a), date(c, a, b)
}

func date(year, month, day int) time.Time {
	if year < 100 {
		year += 2000
	}
	if t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC); t.Day() == day && int(t.Month()) == month {
		return t
	}
	return time.Time{}
}

// setTimes settles the order of day and month for the whole file.
func (t *Table) setTimes(stamps []stamp, order DateOrder) error {
	find := func(wanted func(stamp) bool) *stamp {
		if i := slices.IndexFunc(stamps, wanted); i >= 0 {
			return &stamps[i]
		}
		return nil
	}
	switch doubtful := find(func(s stamp) bool { return !s.at.Equal(s.other) }); {
	case order != "" || doubtful == nil:
	case find(func(s stamp) bool { return s.other.IsZero() }) != nil:
		order = DayFirst
	case find(func(s stamp) bool { return s.at.IsZero() }) != nil:
		order = MonthFirst
	default:
		return fmt.Errorf("line %d: time %q is ambiguous: it may be %s or %s; give --dates %s or --dates %s",
			doubtful.line, doubtful.text, doubtful.at.Format("2 January"), doubtful.other.Format("2 January"), DayFirst, MonthFirst)
	}
	for i, s := range stamps {
		if order == MonthFirst {
			s.at = s.other
		}
		if s.at.IsZero() {
			return fmt.Errorf("line %d: time %q is no date if the file's dates are %s", s.line, s.text, order)
		}
		t.Rows[i].Time = s.at.UTC()
	}
	if i := slices.IndexFunc(stamps, func(s stamp) bool { return !s.zoned }); i >= 0 {
		t.note("Times without a zone are taken to be in UTC, as a survey writes them: %q is read as %s.", stamps[i].text, t.Rows[i].Time.Format("2 January 2006, 15:04:05"))
	}
	if t.Coarse = find(func(s stamp) bool { return s.noSecond }) != nil; t.Coarse {
		t.note("The times have lost their seconds, as happens when a spreadsheet saves them.")
	}
	return nil
}
