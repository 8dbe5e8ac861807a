package survey

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"talkaround/call"
	"talkaround/profile/textfile"
	"talkaround/tui/internal/position"
	"talkaround/wire"
)

const (
	// maxFile is over a month of rows.
	maxFile = 128 << 20
	// maxTitle is how many lines may stand above the headings.
	maxTitle = 20
)

// Table is the rows of a survey, in order of time.
type Table struct {
	Rows []Row
	// Notes tell what was left out or assumed.
	Notes []string
	// Coarse is true if the times have lost their seconds.
	Coarse bool
}

func (t *Table) note(format string, args ...any) {
	t.Notes = append(t.Notes, wire.Printable(fmt.Sprintf(format, args...)))
}

// readText takes what is neither UTF-8 nor UTF-16 for Windows-1252, and then reports a guess.
func readText(path string) (text string, guessed bool, err error) {
	data, err := textfile.Read(path, maxFile)
	if err != nil {
		return "", false, err
	}
	if text, guessed, err = decodeText(data); err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return text, guessed, err
}

func decodeText(data []byte) (text string, guessed bool, err error) {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return "", false, errors.New("this is a workbook or an archive; save or unpack it as plain text")
	}
	if head := data[:min(len(data), 4)]; bytes.IndexByte(head, 0) >= 0 || bytes.HasPrefix(head, []byte("\xff\xfe")) || bytes.HasPrefix(head, []byte("\xfe\xff")) {
		text, err = textfile.Decode(data)
		return text, false, err
	}
	if bytes.IndexByte(data, 0) >= 0 {
		data = bytes.ReplaceAll(data, []byte{0}, nil) // what a power cut leaves
	}
	if !utf8.Valid(data) {
		// Line by line, as a row may have been cut within a letter.
		var mended []byte
		for line := range bytes.Lines(data) {
			if !utf8.Valid(line) {
				line, _ = charmap.Windows1252.NewDecoder().Bytes(line) // every byte has a meaning
			}
			mended = append(mended, line...)
		}
		data, guessed = mended, true
	}
	text, err = textfile.Decode(data)
	return text, guessed, err
}

// Read reads a survey's CSV, also after a spreadsheet has saved it.
func Read(path string, dates DateOrder) (*Table, error) {
	text, guessed, err := readText(path)
	if err != nil {
		return nil, err
	}
	t, err := parse(text, dates)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if guessed {
		t.note("The file is not in UTF-8. It is read as Windows-1252, so letters in marks may be wrong.")
	}
	return t, nil
}

// sheet is the layout of one file.
type sheet struct {
	comma rune
	// columns holds nil for a heading that is not ours.
	columns []*column
	// whole is the least number of cells in a row that was not cut short.
	whole int
}

func (s *sheet) reader(text string) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.ReuseRecord, r.TrimLeadingSpace = s.comma, -1, true, s.comma != '\t'
	return r
}

func heading(cell string) string {
	return strings.Join(strings.Fields(strings.ToLower(strings.Trim(cell, "\uFEFF"))), "_")
}

func (s *sheet) isHeader(cells []string) bool {
	has := func(name string) bool {
		return slices.ContainsFunc(cells, func(c string) bool { return strings.EqualFold(strings.Trim(c, "\uFEFF \t\u00a0"), name) })
	}
	return has("result") && has("time")
}

// findHeader gives the layout, the text below the headings, and their line's number.
func findHeader(text string) (s *sheet, below string, number int, err error) {
	for below = text; below != "" && number < maxTitle; {
		var line string
		line, below, _ = strings.Cut(below, "\n")
		number++
		for _, comma := range ",;\t|" {
			s = &sheet{comma: comma}
			if cells, err := s.reader(line).Read(); err == nil && s.isHeader(cells) {
				return s, below, number, s.takeHeadings(cells, number)
			}
		}
	}
	return nil, "", 0, errors.New(`this is not a survey: no line at its top has the headings "time" and "result"`)
}

func (s *sheet) takeHeadings(cells []string, line int) error {
	s.columns = make([]*column, len(cells))
	for i, cell := range cells {
		known := slices.IndexFunc(columns, func(c column) bool { return c.name == heading(cell) })
		if known < 0 {
			continue
		}
		c := &columns[known]
		if slices.Contains(s.columns, c) {
			return fmt.Errorf("line %d: two columns are headed %q; remove or rename one", line, c.name)
		}
		if s.columns[i] = c; c.name != "mark" && c.name != "note" {
			s.whole = i + 1
		}
	}
	return nil
}

func parse(text string, dates DateOrder) (*Table, error) {
	s, below, above, err := findHeader(text)
	if err != nil {
		return nil, err
	}
	t := new(Table)
	var stamps []stamp
	var cut []int
	modes := 0
	for r := s.reader(below); ; {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			if bad.StartLine <= strings.Count(below, "\n") {
				return nil, fmt.Errorf("line %d: %w", above+bad.StartLine, bad.Err)
			}
			cut = append(cut, above+bad.StartLine)
			break
		}
		line, _ := r.FieldPos(0)
		line += above
		if len(cells) == 1 && strings.ContainsRune(cells[0], s.comma) {
			cells, _ = s.reader(cells[0]).Read() // a spreadsheet kept the whole line in one cell
		}
		used := len(cells)
		for used > 0 && strings.TrimSpace(cells[used-1]) == "" {
			used--
		}
		if used == 0 || s.isHeader(cells) {
			continue
		}
		row, when, failed, err := s.row(cells[:used])
		// A spreadsheet fills a row that was cut short with empty cells. It is told by
		// its lack of a mode, unless the file's rows have none anyway.
		padded := used < s.whole && s.columns[s.whole-1].name == "mode" && (err != nil && failed >= used-1 || err == nil && modes > len(t.Rows)/2 && modes > 2)
		if row.Mode != "" {
			modes++
		}
		switch {
		case len(cells) < s.whole || padded:
			cut = append(cut, line)
		case err != nil:
			return nil, fmt.Errorf("line %d: %w", line, err)
		default:
			when.line = line
			t.Rows, stamps = append(t.Rows, row), append(stamps, when)
		}
	}
	if len(cut) > 0 {
		t.note("Rows that are cut short, and left out: %d. The first is on line %d.", len(cut), cut[0])
	}
	if err := t.setTimes(stamps, dates); err != nil {
		return nil, err
	}
	slices.SortStableFunc(t.Rows, func(a, b Row) int { return a.Time.Compare(b.Time) })
	return t, nil
}

// row reads a line's cells, up to the last that is not empty. With an error it tells which one failed.
func (s *sheet) row(cells []string) (r Row, when stamp, failed int, err error) {
	if len(cells) > len(s.columns) {
		return r, when, 0, fmt.Errorf("it has %d cells under %d headings; is a comma within a cell not quoted?", len(cells), len(s.columns))
	}
	coordinates := 0
	for i, cell := range cells {
		c, cell := s.columns[i], strings.TrimSpace(cell)
		switch {
		case c == nil || c.derived != nil || cell == "":
		case c.figure != nil:
			*c.figure(&r), err = readFigure(cell)
		case c.coordinate != nil:
			coordinates++
			*c.coordinate(&r), err = readCoordinate(cell, map[bool]float64{true: 90, false: 180}[c.name == "latitude"])
		case c.text != nil:
			*c.text(&r) = wire.Printable(unguard(cell))
		default:
			when, err = readStamp(cell)
		}
		if err != nil {
			return r, when, i, fmt.Errorf("%s %.40q %w", c.name, cell, err)
		}
	}
	r.Position = position.Place(r.Position.Latitude, r.Position.Longitude)
	r.Result, r.Mode = call.Result(strings.ToLower(string(r.Result))), call.Mode(strings.ToLower(string(r.Mode)))
	switch {
	case when.text == "":
		err = errors.New("it has no time")
	case !slices.Contains(Results, r.Result):
		err = fmt.Errorf("result %.40q is not good, poor, silent or untested", r.Result)
	case coordinates == 1:
		err = errors.New("it has only one of latitude and longitude")
	case min(r.Sent.Value, r.Returned.Value, r.LostOut.Value, r.LostBack.Value) < 0:
		err = errors.New("it has a negative count of frames")
	case r.Sent.Known && r.Returned.Value > r.Sent.Value:
		err = errors.New("it has more frames returned than sent")
	}
	return r, when, len(cells), err
}

var (
	typography = strings.NewReplacer("\u2212", "-", "\u00a0", "", "\u202f", "", " ", "", "'", "", "\u2019", "")
	// We write one decimal place at most, so in "1,000" the mark is that of thousands.
	thousands = regexp.MustCompile(`^(-?[1-9]\d{0,2})[.,](\d{3}(?:[.,]\d*)?)$`)
)

func readNumber(cell string) (float64, error) {
	v, err := strconv.ParseFloat(strings.Replace(typography.Replace(cell), ",", ".", 1), 64)
	if finite := math.Abs(v) < 1e15; err != nil || !finite {
		return 0, errors.New("is not a number")
	}
	return v, nil
}

func readFigure(cell string) (Figure, error) {
	if len(cell) > 4 {
		cell = thousands.ReplaceAllString(cell, "$1$2")
	}
	v, err := readNumber(cell)
	return Known(v), err
}

func readCoordinate(cell string, limit float64) (float64, error) {
	v, err := readNumber(strings.TrimSuffix(cell, "°"))
	if err == nil && math.Abs(v) <= limit {
		return v, nil
	}
	hint := ""
	if strings.Trim(cell, "-0123456789.,") == "" {
		hint = "; if a spreadsheet took its decimal point for a mark of thousands, go back to the original file"
	}
	return 0, fmt.Errorf("is not a number from -%g to %g%s", limit, limit, hint)
}
