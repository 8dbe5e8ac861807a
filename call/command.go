package call

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"talkaround/profile"
	"talkaround/profile/suggest"
)

// Command is one line of the language that the prompt, headless mode and
// scenarios share. ParseCommand makes one.
type Command struct {
	verb string
	// words are the keywords given, in lower case.
	words []string
	// operand is the group, user or file, as typed.
	operand string
	clip    *Clip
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

var kinds = [][]string{{"emergency", "peril"}}

var language = []Syntax{
	{Verb: "group", Operand: "NAME", Help: "select a group"},
	{Verb: "call", Choices: kinds, Help: "join the group's call, or start one"},
	{Verb: "join", Help: "join the group's call, but never start one"},
	{Verb: "accept", Help: "answer the call that rings"},
	{Verb: "reject", Help: "decline the call that rings"},
	{Verb: "leave", Help: "leave the call that PTT goes to"},
	{Verb: "upgrade", Choices: kinds, Required: true, Help: "raise the call's type"},
	{Verb: "cancel", Choices: [][]string{{"emergency", "peril", "alert"}}, Required: true, Help: "return the call to basic, or end our alert"},
	{Verb: "private", Operand: "USER", Choices: [][]string{{"auto", "manual"}, {"emergency"}}, Help: "call one user, or turn PTT to that call"},
	{Verb: "broadcast", Help: "talk to the group with no replies, until release"},
	{Verb: "alert", Help: "raise an emergency alert on the group"},
	{Verb: "location", Operand: "LAT,LON|none", Help: "set the position sent in emergencies"},
	{Verb: "press", Help: "PTT down: ask for the floor, calling first if need be"},
	{Verb: "release", Help: "PTT up"},
	{Verb: "ptt", Help: "press if PTT is up, else release"},
	{Verb: "play", Operand: "FILE|test", Help: "take the floor, send a clip or the test signal, and release"},
	{Verb: "echo", Choices: [][]string{{"on", "off"}}, Required: true, Help: "play each talk burst back once the floor is free"},
	{Verb: "position", Help: "ask the talker for our place in the queue"},
	{Verb: "withdraw", Help: "give up our place in the queue"},
	{Verb: "probe", Help: "make the members announce the call now"},
	{Verb: "online", Help: "register with the server, affiliate, and make group calls through it"},
	{Verb: "offline", Help: "leave the server, and make group calls off-network"},
	{Verb: "alias", Operand: "URI|none", Help: "activate a functional alias"},
	{Verb: "rejoin", Help: "go back into the server's call that was left or lost"},
	{Verb: "status", Help: "report states and timers"},
	{Verb: "quit", Help: "release the floor, leave every call and stop"},
}

// Language lists every command.
func Language() []Syntax { return slices.Clone(language) }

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
	c := Command{verb: strings.ToLower(args[0])}
	verbs := make([]string, len(language))
	for i, s := range language {
		if s.Verb == c.verb {
			if err := c.takeArguments(s, args[1:]); err != nil {
				return Command{}, fmt.Errorf("%w; usage: %s", err, s.Usage())
			}
			if c.verb == "play" { // a file's name keeps its own spaces
				c.operand = strings.TrimSpace(strings.TrimSpace(line)[len(args[0]):])
			}
			return c, nil
		}
		verbs[i] = s.Verb
	}
	return Command{}, fmt.Errorf("unknown command %.40q%s", args[0], suggest.Hint(c.verb, verbs))
}

func (c *Command) takeArguments(s Syntax, args []string) error {
	if s.Operand != "" {
		if len(args) == 0 {
			return fmt.Errorf("%s is missing", s.Operand)
		}
		if len(s.Choices) == 0 {
			c.operand = strings.Join(args, " ")
			_, err := c.location()
			return err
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

// Verb is the command's first word, in lower case.
func (c Command) Verb() string { return c.verb }

// String is the command in a form that ParseCommand reads.
func (c Command) String() string {
	parts := []string{c.verb}
	if c.operand != "" {
		parts = append(parts, c.operand)
	}
	return strings.Join(append(parts, c.words...), " ")
}

// File is the file that a play command names, without any quotation marks. A
// handset reads no file, so its driver loads it and calls WithClip.
func (c Command) File() (path string, ok bool) {
	if c.verb != "play" || strings.EqualFold(c.operand, "test") {
		return "", false
	}
	// A word processor turns straight marks into the other pairs.
	for _, marks := range []string{`""`, `''`, "“”", "‘’", "„“", "«»"} {
		pair := strings.Split(marks, "")
		rest, opened := strings.CutPrefix(c.operand, pair[0])
		if inner, closed := strings.CutSuffix(rest, pair[1]); opened && closed && inner != "" {
			return inner, true
		}
	}
	return c.operand, true
}

// WithClip gives a play command its file's speech.
func (c Command) WithClip(clip Clip) Command {
	c.clip = &clip
	return c
}

func (c Command) has(word string) bool { return slices.Contains(c.words, word) }

// location is the position of a location command, and unknown for any other.
func (c Command) location() (profile.Location, error) {
	if c.verb != "location" || strings.EqualFold(c.operand, "none") {
		return profile.Location{}, nil
	}
	return profile.ParseLocation(c.operand)
}
