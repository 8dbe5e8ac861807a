package call

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"talkaround/profile"
	"talkaround/profile/suggest"
	"talkaround/wire"
)

// Command is one line of the language that the prompt, headless mode and
// scenarios share. ParseCommand makes one.
type Command struct {
	// row is nil in the zero Command.
	row *row
	// words are the keywords given, in lower case.
	words []string
	// operand is the group, user or file, as typed.
	operand string
	// file and location are the operands of play and location, once read.
	file     string
	location profile.Location
	clip     *Clip
	// tracked is true of a location that a receiver gave.
	tracked bool
}

// Syntax describes one command, for help and completion.
type Syntax struct {
	Verb string
	// Operand names the free argument that comes first, such as "NAME".
	Operand string
	// Choices holds sets of keywords; at most one of each set may be given.
	Choices [][]string
	// Required is true if a keyword must be given.
	Required bool
	Help     string
}

// Language lists every command.
func Language() []Syntax {
	list := make([]Syntax, len(language))
	for i := range language {
		list[i] = language[i].Syntax
	}
	return list
}

// Usage is the command's form, such as "call [emergency|peril]".
func (s Syntax) Usage() string {
	parts := []string{s.Verb}
	if s.Operand != "" {
		parts = append(parts, s.Operand)
	}
	for _, set := range s.Choices {
		choice := strings.Join(set, "|")
		if !s.Required {
			choice = "[" + choice + "]"
		}
		parts = append(parts, choice)
	}
	return strings.Join(parts, " ")
}

// ParseCommand reads one command. Keywords may be in any letter case.
func ParseCommand(line string) (Command, error) {
	args := strings.Fields(line)
	if len(args) == 0 {
		return Command{}, errors.New("no command given")
	}
	verb := strings.ToLower(args[0])
	verbs := make([]string, len(language))
	for i := range language {
		r := &language[i]
		if verbs[i] = r.Verb; r.Verb != verb {
			continue
		}
		c := Command{row: r}
		err := c.takeArguments(r.Syntax, args[1:])
		if err == nil && r.operand != nil {
			err = r.operand(&c, strings.TrimSpace(strings.TrimSpace(line)[len(args[0]):]))
		}
		if err != nil {
			return Command{}, fmt.Errorf("%w; usage: %s", err, r.Usage())
		}
		return c, nil
	}
	return Command{}, fmt.Errorf("unknown command %.40q%s", args[0], suggest.Hint(verb, verbs))
}

func (c *Command) takeArguments(s Syntax, args []string) error {
	if s.Operand != "" {
		if len(args) == 0 {
			return fmt.Errorf("%s is missing", s.Operand)
		}
		if len(s.Choices) == 0 {
			c.operand = strings.Join(args, " ")
			return nil
		}
		c.operand, args = args[0], args[1:]
	}
	open := slices.Clone(s.Choices)
	for _, arg := range args {
		word := strings.ToLower(arg)
		i := slices.IndexFunc(open, func(set []string) bool { return slices.Contains(set, word) })
		if i < 0 {
			return fmt.Errorf("unexpected %.40q%s", arg, suggest.Hint(word, slices.Concat(open...)))
		}
		open = slices.Delete(open, i, i+1)
		c.words = append(c.words, word)
	}
	if s.Required && len(c.words) == 0 {
		return errors.New("say which")
	}
	return nil
}

// takeFile keeps a name's own spaces, and drops any quotation marks around it.
func (c *Command) takeFile(typed string) error {
	if c.operand = typed; !strings.EqualFold(typed, "test") {
		c.file = unquoted(typed)
	}
	return nil
}

func unquoted(s string) string {
	// A word processor turns straight marks into the other pairs.
	for _, marks := range []string{`""`, `''`, "“”", "‘’", "„“", "«»"} {
		pair := strings.Split(marks, "")
		rest, opened := strings.CutPrefix(s, pair[0])
		if inner, closed := strings.CutSuffix(rest, pair[1]); opened && closed && inner != "" {
			return inner
		}
	}
	return s
}

func (c *Command) takeLocation(string) (err error) {
	if !c.none() {
		c.location, err = profile.ParseLocation(c.operand)
	}
	return err
}

// Track is the location command for a stream of positions. It has an event only
// when the position is found or lost.
func Track(l profile.Location) (Command, error) {
	c, err := ParseCommand("location " + cmp.Or(l.String(), "none"))
	c.tracked = true
	return c, err
}

// Verb is the command's first word, in lower case.
func (c Command) Verb() string {
	if c.row == nil {
		return ""
	}
	return c.row.Verb
}

// Urgent reports whether the command raises or cancels a danger, or works the
// floor. A driver must not keep it waiting behind slow work.
func (c Command) Urgent() bool {
	return c.row != nil && (c.row.urgency == urgent || c.row.urgency == urgentIfRaised && c.groupCallType().Rank() > 0)
}

// NeedsServer reports whether the command needs the server's address. A handset
// looks no name up, so its driver does and calls SetServer.
func (c Command) NeedsServer() bool { return c.row != nil && c.row.server }

// String is the command in a form that ParseCommand reads.
func (c Command) String() string {
	parts := []string{c.Verb()}
	if c.operand != "" {
		parts = append(parts, c.operand)
	}
	return strings.Join(append(parts, c.words...), " ")
}

// File is the file that a play command names, without any quotation marks. A
// handset reads no file, so its driver loads it and calls WithClip.
func (c Command) File() (path string, ok bool) { return c.file, c.file != "" }

// WithClip gives a play command its file's speech.
func (c Command) WithClip(clip Clip) Command {
	c.clip = &clip
	return c
}

func (c Command) has(word string) bool { return slices.Contains(c.words, word) }

func (c Command) none() bool { return strings.EqualFold(c.operand, "none") }

func (c Command) groupCallType() wire.CallType {
	switch {
	case c.has(wordEmergency):
		return wire.EmergencyGroupCall
	case c.has(wordPeril):
		return wire.ImminentPerilGroupCall
	}
	return wire.BasicGroupCall
}
