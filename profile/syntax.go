package profile

import (
	"errors"
	"strings"

	"github.com/BurntSushi/toml"

	"talkaround/profile/textfile"
)

// readTOML returns the file's top-level table, or reports why it has none.
func readTOML(r *report, data []byte) (*table, bool) {
	if len(data) > maxFileSize {
		r.add(0, "", "larger than the limit of %d bytes; is this the right file?", maxFileSize)
		return nil, false
	}
	text, err := textfile.Decode(data)
	if bad, ok := errors.AsType[*textfile.Error](err); ok {
		r.add(bad.Line, "", "%s", bad.Problem)
		return nil, false
	}
	o := scan(text)
	if o.overflow > 0 {
		r.add(o.overflow, "", "a key this long or this deeply nested is in no profile; is this the right file?")
		return nil, false
	}
	var values map[string]any
	if _, err := toml.Decode(text, &values); err != nil {
		explainSyntax(r, text, o, err)
		return nil, false
	}
	return &table{report: r, at: o.root, values: values}, true
}

// explainSyntax reports the library's error, which is only the first, together
// with every slip of quoting, for which it has no helpful words.
func explainSyntax(r *report, text string, o *outline, err error) {
	first, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		first.Message = err.Error()
	}
	// The library's own line is one too far when it stumbles on a line end.
	offset := min(max(first.Position.Start, 0), len(text))
	line := 1 + strings.Count(text[:offset], "\n")
	lines := strings.Split(text, "\n")
	add := func(line int, key, problem string) {
		if setting, _, _ := strings.Cut(lines[min(max(line, 1), len(lines))-1], "#"); strings.Contains(strings.ToLower(setting), "gmk") {
			problem = `not valid TOML; give it once, with its value in straight quotes (")` // any other message might show the key
		}
		r.add(line, key, "%s", problem)
	}
	explained := false
	for _, s := range o.scalars {
		// Past an error of another kind the outline may be out of step.
		if s.at.line > line && !explained {
			break
		}
		if problem := quotingProblem(s.text); problem != "" {
			add(s.at.line, s.at.name, problem)
			explained = explained || s.at.line == line
		}
	}
	if !explained {
		add(line, clip(first.LastKey), "not valid TOML: "+clip(first.Message)+pastedHint(lines[line-1]))
	}
}

const typographicQuotes = "“”„‟‘’‚«»"

// quotingProblem says what is wrong with a value as typed, or "".
func quotingProblem(value string) string {
	var parsed map[string]any
	if _, err := toml.Decode("v = "+value, &parsed); err == nil {
		return ""
	}
	switch lower := strings.ToLower(value); {
	case value == "":
		return `no value after "="; give one, or remove the line`
	case strings.ContainsAny(value, typographicQuotes):
		return `typographic quotes in ` + clip(value) + `; retype them as straight quotes (")`
	case strings.ContainsAny(value, "\"'=\u00a0"), strings.Trim(value, "0123456789+-_") == "":
		return "" // the library says it better
	case lower == "true", lower == "yes", lower == "on":
		return "write true, not " + value
	case lower == "false", lower == "no", lower == "off":
		return "write false, not " + value
	}
	return `text, addresses and durations need quotes: write "` + clip(value) + `"`
}

// pastedHint names what a word processor or a web page left in a line.
func pastedHint(line string) string {
	line, _, _ = strings.Cut(line, "#")
	switch {
	case strings.HasPrefix(line, "```"):
		return "; remove this Markdown fence and the one that closes it"
	case strings.ContainsAny(line, "\u00a0\u202f\u200b\ufeff"):
		return "; the line holds a no-break or invisible space, so retype it"
	case strings.ContainsAny(line, typographicQuotes):
		return `; retype the typographic quotes as straight quotes (")`
	}
	return ""
}
