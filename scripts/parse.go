package scripts

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/profile/textfile"
	"talkaround/wire"
	"talkaround/wire/amr"
)

const (
	// version is the newest version of the language.
	version   = 1
	maxErrors = 20
)

// line is one line of the file, with any loop variable filled in.
type line struct {
	number int
	text   string
}

type parser struct {
	*Scenario
	errs []error
	// index finds a role by its name in lower case.
	index     map[string]int
	versioned bool
	// matched is true once an expectation has a frame to measure "after" from.
	matched bool
	// earliest is the least time that the "at" and "wait" lines so far take.
	earliest time.Duration
	// closing are the steps that judge the whole scenario, and so come last.
	closing []step
	// budget counts down the lines that may still be read, loops unrolled.
	budget int
	clips  map[string]call.Clip
}

// Parse checks a scenario. The error joins one *Error for each mistake.
func Parse(file string, data []byte) (*Scenario, error) {
	if len(data) > maxFileSize {
		return nil, &Error{file, 1, "the file is larger than the limit of 1 MiB"}
	}
	text, err := textfile.Decode(data)
	if bad, ok := errors.AsType[*textfile.Error](err); ok {
		return nil, &Error{file, max(bad.Line, 1), bad.Problem}
	} else if err != nil {
		return nil, &Error{file, 1, err.Error()}
	}
	name := strings.TrimSuffix(filepath.Base(file), extension)
	p := &parser{
		Scenario: &Scenario{File: file, Name: name, Title: name, Source: text, device: -1, server: -1},
		index:    map[string]int{}, budget: maxSteps, clips: map[string]call.Clip{},
	}
	var lines []line
	for i, text := range strings.Split(text, "\n") {
		if text = strings.TrimSpace(text); text != "" && text[0] != '#' {
			lines = append(lines, line{i + 1, text})
		}
	}
	p.block(lines)
	if len(p.errs) == 0 && len(p.handsets()) == 0 {
		p.report(line{number: 1}, errors.New(`there is no handset; start with "version 1" and "handset alice bob"`))
	}
	if len(p.errs) > 0 {
		return nil, errors.Join(p.errs...)
	}
	p.steps = append(p.steps, p.closing...)
	return p.Scenario, nil
}

func (p *parser) report(l line, err error) {
	again := slices.ContainsFunc(p.errs, func(e error) bool {
		known, _ := errors.AsType[*Error](e)
		return known.Line == l.number
	})
	if err != nil && !again && len(p.errs) < maxErrors {
		p.errs = append(p.errs, &Error{p.File, l.number, wire.Printable(err.Error())})
	}
}

func (p *parser) block(lines []line) {
	for i := 0; i < len(lines) && p.budget >= 0; i++ {
		l := lines[i]
		if p.budget--; p.budget < 0 {
			p.report(l, errors.New("the scenario has more than 100,000 steps"))
			return
		}
		w := split(l.text)
		if !p.versioned {
			p.versioned = true
			if !w.at("version") {
				p.report(l, errors.New(`the first line must be "version 1"`))
			}
		}
		if !w.take("for") {
			p.statement(l, w)
			continue
		}
		body := lines[i+1:]
		n := slices.IndexFunc(body, func(l line) bool { return split(l.text).at("end", "for") })
		if n < 0 || split(body[n].text).at("for") {
			p.report(l, errors.New(`this loop needs an "end" before any other "for"`))
			return
		}
		p.loop(l, w, body[:n])
		i += n + 1
	}
}

// loop unrolls "for k in 0..9", with $k standing for the number.
func (p *parser) loop(head line, w *words, body []line) {
	variable := "$" + w.next("the loop's letter")
	w.keyword("in")
	prefix, first, last, ok := span(w.next("a range such as 0..9"))
	if !ok || prefix != "" {
		w.fail("write a loop as: for k in 0..9, with at most %d rounds", maxRoles)
	}
	w.finish()
	p.report(head, w.err)
	for k := first; k <= last && w.err == nil && p.budget >= 0; k++ {
		round := slices.Clone(body)
		for i := range round {
			round[i].text = strings.ReplaceAll(round[i].text, variable, strconv.Itoa(k))
			// A long line costs as several, which bounds the unrolled text too.
			p.budget -= len(round[i].text) / 100
		}
		p.block(round)
	}
}

var firstStatements = []string{
	"version", "title", "covers", "handset", "outsider", "device", "allow", "deny", "set",
	"say", "wait", "air", "split", "heal", "skew", "drop", "send", "expect", "for",
}

// statements has more, whose keywords older scenarios may use as names.
var statements = append(slices.Clone(firstStatements), "server", "coverage", "at", "keys", "replay")

// commandLine is "alice: call", or several names before the colon.
var commandLine = regexp.MustCompile(`^([^:"#=]*):(.*)$`)

func (p *parser) statement(l line, w *words) {
	first, rest := l.text, ""
	if i := strings.IndexAny(l.text, " \t\u00a0:"); i >= 0 {
		first, rest = l.text[:i], wire.Printable(strings.Join(strings.Fields(strings.TrimPrefix(l.text[i:], ":")), " "))
	}
	s := step{line: l}
	switch first = strings.ToLower(first); {
	case first == "title":
		p.Title = rest
		return
	case first == "covers":
		p.Covers = rest
		return
	case first == "say":
		s.action, w = narration(rest), &words{}
	case !slices.Contains(firstStatements, first) && commandLine.MatchString(l.text) && !w.atTime():
		parts := commandLine.FindStringSubmatch(l.text)
		w = split(parts[1])
		s.action = p.command(w, parts[2])
	default:
		s.action = p.keywordStatement(w)
	}
	w.finish()
	p.report(l, w.err)
	if a, ok := s.action.(*absence); ok && a.whole {
		p.closing = append(p.closing, s)
	} else if s.action != nil {
		p.steps = append(p.steps, s)
	}
}

func (p *parser) keywordStatement(w *words) action {
	if w.more() && (!w.at(statements...) || w.at("at") && !w.atTime()) {
		if _, isRole := p.index[strings.ToLower(w.rest[0])]; isRole {
			w.fail(`a command needs a colon after the name, as in "%s: call"`, w.rest[0])
		}
	}
	switch keyword := statements[w.oneOf("a statement", statements)]; {
	case w.err != nil:
	case keyword == "wait":
		return p.wait(w)
	case keyword == "at":
		return p.at(w)
	case keyword == "air":
		return p.air(w)
	case keyword == "split":
		return p.split(w)
	case keyword == "heal":
		return partition(nil)
	case keyword == "coverage":
		return p.coverage(w)
	case keyword == "skew":
		return skew{p.handset(w), w.signedDuration()}
	case keyword == "drop":
		return p.drop(w)
	case keyword == "send":
		return p.send(w)
	case keyword == "replay":
		return p.replay(w)
	case keyword == "expect":
		return p.expect(w)
	case keyword == "version":
		if v := w.next("the version"); v != strconv.Itoa(version) {
			w.fail("this talkaround reads version %d of the language, not %.20q", version, v)
		}
	case len(p.steps)+len(p.closing) > 0:
		w.fail("%q must come before the first command or other step", keyword)
	default:
		p.declaration(keyword, w)
	}
	return nil
}

func (p *parser) command(names *words, text string) action {
	who := p.subjects(names)
	names.finish()
	text, _, _ = strings.Cut(text, "#")
	c, err := call.ParseCommand(text)
	if err != nil {
		names.fail("%w", err)
		return nil
	}
	if path, ok := c.File(); ok {
		clip, err := p.clip(path)
		if err != nil {
			names.fail("%w", err)
		}
		return order{who, c.WithClip(clip)}
	}
	// A mistyped group or user would otherwise be a refusal that nobody sees.
	switch operand := split(c.String()); {
	case operand.take("group"), operand.take("attempt"):
		operand.oneOf("a group", groupNames())
		names.err = errors.Join(names.err, operand.err)
	case operand.take("online"):
		p.needServer(names)
	case operand.take("private"):
		p.role(operand)
		names.err = errors.Join(names.err, operand.err)
	}
	return order{who, c}
}

// clip loads an .awb file beside the scenario, once however often it is played.
func (p *parser) clip(path string) (call.Clip, error) {
	const maxClips = 64
	if clip, ok := p.clips[path]; ok {
		return clip, nil
	}
	file := path
	if !filepath.IsAbs(path) {
		file = filepath.Join(filepath.Dir(p.File), path)
	}
	if info, err := os.Stat(file); err == nil && !info.Mode().IsRegular() || len(p.clips) == maxClips {
		return call.Clip{}, fmt.Errorf("%s: a scenario plays up to %d plain .awb files", path, maxClips)
	}
	data, err := textfile.Read(file, maxFileSize)
	if err != nil {
		return call.Clip{}, err
	}
	frames, err := amr.ParseFile(data)
	if err != nil {
		return call.Clip{}, fmt.Errorf("%s: %w", path, err)
	}
	p.clips[path] = call.Clip{Name: filepath.Base(path), Frames: frames}
	return p.clips[path], nil
}

func groupNames() []string {
	var names []string
	for _, g := range groups {
		names = append(names, g.Name)
	}
	return names
}

// role reads the name of a handset or outsider.
func (p *parser) role(w *words) int {
	name := w.next("a name")
	i, ok := p.index[strings.ToLower(name)]
	if !ok && w.err == nil {
		w.unknown("a declared name", name, p.Roles())
	}
	return i
}

func (p *parser) handset(w *words) int {
	i := p.role(w)
	if w.err == nil && i == p.server {
		w.fail(`%s is the server, which is no handset: it can be set, and expected to send or say`, p.roles[i].name)
	}
	if w.err == nil && p.roles[i].outsider {
		w.fail(`%s is an outsider, who has no handset and only appears in "send"`, p.roles[i].name)
	}
	return i
}

// subjects reads "all", or as many handsets' names as come next.
func (p *parser) subjects(w *words) []int {
	if w.take("all") {
		return p.handsets()
	}
	who := []int{p.handset(w)}
	for w.take("and"); w.more(); w.take("and") {
		if _, ok := p.index[strings.ToLower(w.rest[0])]; !ok || w.atPair() {
			break
		}
		who = append(who, p.handset(w))
	}
	return who
}
