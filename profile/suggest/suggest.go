// Package suggest finds the word that someone probably meant to type.
package suggest

import (
	"fmt"
	"strings"
)

// Nearest returns the known word that word most resembles, if one is close
// enough to be a slip of the hand or an abbreviation. Case is ignored, and
// the earlier of two equally close words wins.
func Nearest(word string, known []string) (string, bool) {
	typed := []rune(strings.ToLower(word))
	if len(typed) == 0 {
		return "", false
	}
	// One slip in three letters: any more and short words all resemble each other.
	best, fewest := "", min(len(typed)/3, 3)+1
	for _, k := range known {
		candidate := []rune(strings.ToLower(k))
		if max(len(typed)-len(candidate), len(candidate)-len(typed)) >= fewest {
			continue
		}
		if d := distance(typed, candidate); d < fewest {
			best, fewest = k, d
		}
	}
	if best != "" || len(typed) < 3 {
		return best, best != ""
	}
	for _, k := range known {
		if strings.HasPrefix(strings.ToLower(k), string(typed)) {
			return k, true
		}
	}
	return "", false
}

// Hint returns ` (did you mean "x"?)` for the end of an error message, or ""
// when no known word is near.
func Hint(word string, known []string) string {
	if near, ok := Nearest(word, known); ok {
		return fmt.Sprintf(" (did you mean %q?)", near)
	}
	return ""
}

// distance counts the insertions, deletions, substitutions and swaps of
// neighbours that turn a into b.
func distance(a, b []rune) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			cost := 1
			if a[i] == b[j] {
				cost = 0
			}
			row[j+1] = min(last[j+1]+1, row[j]+1, last[j]+cost)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}
