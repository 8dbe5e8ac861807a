package cli

import (
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"talkaround/tui/cli/internal/labkeys"
)

func keysCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "keys",
		Short: "Make lab keys for encrypted calls",
		Args:  atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return usageError(cmd, errors.New("say init"))
		},
	}
	cmd.AddCommand(&cobra.Command{
		Use:   "init DIR USER...",
		Short: "Write lab keys and a profile for each user into a new folder; nothing is overwritten",
		Long: `Write a lab key management server's documents, a group key, and a profile for
each user into the new folder DIR. Nothing is overwritten, and only you can read
the files. The keys last at least a year.

A USER is a whole ID, or a name: alice stands for sip:alice@example.org.`,
		Example: "  talkaround keys init lab alice bob",
		RunE:    initKeys,
	})
	return cmd
}

func initKeys(cmd *cobra.Command, args []string) error {
	if len(args) < 2 || args[0] == "" {
		return usageError(cmd, errors.New("name a new folder and at least one user, as in: keys init lab alice bob"))
	}
	users, until, err := labkeys.Write(args[0], args[1:], rand.Reader, time.Now())
	if err != nil {
		return err
	}
	lines := []string{
		fmt.Sprintf("wrote keys and profiles for %s to %s; the keys last until %s", count(len(users), "user"), args[0], until.Format(time.DateOnly)),
		"Start each handset in a terminal of its own:",
	}
	for _, u := range users {
		lines = append(lines, "  talkaround --profile "+shellWord(u.Profile))
	}
	for _, line := range append(lines, "Then press space to talk to the group, or d to dial a private call.") {
		if err := say(cmd, "%s", line); err != nil {
			return err
		}
	}
	return nil
}

var plainWord = regexp.MustCompile(`^[\pL\pN_./:+-]+$`)

// shellWord quotes s for a command that the user will paste.
func shellWord(s string) string {
	switch {
	case plainWord.MatchString(s):
		return s
	case runtime.GOOS == "windows":
		return `"` + s + `"`
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
