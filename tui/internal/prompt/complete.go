package prompt

import (
	"slices"
	"strings"

	"talkaround/call"
)

// Commands completes the handset's language. operands lists what may stand for
// an operand such as "NAME".
func Commands(operands func(name string) []string) Completer {
	var files clipFinder
	return func(line string) []string {
		line = strings.TrimLeft(line, " ")
		if verb, typed, ok := strings.Cut(line, " "); ok && strings.EqualFold(verb, "play") {
			return files.complete(line, strings.TrimLeft(typed, " "))
		}
		files = clipFinder{}
		cut := strings.LastIndexByte(line, ' ') + 1
		var lines []string
		for _, word := range nextWords(strings.Fields(line[:cut]), operands) {
			if strings.HasPrefix(strings.ToLower(word), strings.ToLower(line[cut:])) {
				lines = append(lines, line[:cut]+word)
			}
		}
		return lines
	}
}

func nextWords(given []string, operands func(string) []string) []string {
	var words []string
	for _, s := range call.Language() {
		switch {
		case len(given) == 0 && s.Usage() == s.Verb:
			words = append(words, s.Verb)
		case len(given) == 0:
			words = append(words, s.Verb+" ")
		case !strings.EqualFold(given[0], s.Verb):
		case len(given) == 1 && s.Operand != "":
			return operands(s.Operand)
		default:
			for _, set := range s.Choices {
				if !slices.ContainsFunc(given[1:], func(w string) bool { return slices.Contains(set, strings.ToLower(w)) }) {
					words = append(words, set...)
				}
			}
		}
	}
	return words
}

// Usage explains the command that line begins with, or is "".
func Usage(line string) string {
	verb, _, _ := strings.Cut(strings.TrimSpace(line), " ")
	for _, s := range call.Language() {
		if strings.EqualFold(verb, s.Verb) {
			return s.Usage() + ": " + s.Help
		}
	}
	return ""
}
