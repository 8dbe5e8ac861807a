package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func manCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "man",
		Short: "Print the manual page, for \"man -l -\"",
		Args:  atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), manual(cmd.Root()))
			return err
		},
	}
}

const manualStart = `.TH TALKAROUND 1 "" "talkaround" "User Commands"
.nh
.ad l
.SH NAME
talkaround \- an MCPTT handset for the terminal
.SH SYNOPSIS
.B talkaround
.RI [ command ]
.RI [ flags ]
.SH DESCRIPTION
`

const manualEnd = `.SH EXIT STATUS
.TP
.B 0
Done.
.TP
.B 1
A verdict failed, or the action was refused or did not hold.
.TP
.B 2
It could not run: usage, profile, file or network.
.SH FILES
.TP
.I talkaround/profile.toml
Your own profile, in $XDG_CONFIG_HOME or \(ti/.config on Linux,
\(ti/Library/Application Support on macOS, and %AppData% on Windows.
.SH SEE ALSO
README.md and the docs folder, which come with the program.
`

// manual is one page in man(7) format with the help of every command. Cobra's
// own generator writes a page for each, and would link in Markdown and YAML.
func manual(root *cobra.Command) string {
	return manualStart + manualHelp(root) + ".SH COMMANDS\n" + manualCommands(root) + manualEnd
}

func manualCommands(parent *cobra.Command) string {
	var b strings.Builder
	for _, cmd := range parent.Commands() {
		switch {
		case cmd.Name() == "completion": // Cobra's help for each shell is long, and in Markdown
			fmt.Fprintf(&b, ".SS talkaround completion bash|zsh|fish|powershell\n%s.\n", roff(cmd.Short))
		case cmd.IsAvailableCommand():
			fmt.Fprintf(&b, ".SS %s\n%s\n", roff(parent.CommandPath()+" "+cmd.Use), roff(cmd.Short+"."))
			b.WriteString(manualHelp(cmd) + manualCommands(cmd))
		}
	}
	return b.String()
}

func manualHelp(cmd *cobra.Command) string {
	page := manualText(cmd.Long) + manualText(cmd.Example)
	cmd.NonInheritedFlags().VisitAll(func(f *pflag.Flag) {
		if !f.Hidden && f.Name != "help" {
			page += manualFlag(f)
		}
	})
	return page
}

func manualFlag(f *pflag.Flag) string {
	value, usage := pflag.UnquoteUsage(f)
	switch f.DefValue {
	case "", "0", "0s", "false", "[]":
	default:
		usage += " (default " + f.DefValue + ")"
	}
	return fmt.Sprintf(".TP\n\\fB%s\\fR \\fI%s\\fR\n%s\n", roff("--"+f.Name), roff(value), roff(usage))
}

// manualText fills paragraphs, but for those laid out by indenting.
func manualText(text string) string {
	var b strings.Builder
	for paragraph := range strings.SplitSeq(strings.Trim(text, "\n"), "\n\n") {
		paragraph = strings.ReplaceAll(paragraph, "\t", "  ")
		if strings.Contains("\n"+paragraph, "\n ") {
			b.WriteString(".PP\n.nf\n" + roff(paragraph) + "\n.fi\n")
		} else if paragraph != "" {
			b.WriteString(".PP\n" + roff(paragraph) + "\n")
		}
	}
	return b.String()
}

var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "`", `\(ga`, "~", `\(ti`, "\n.", "\n\\&.")

// roff keeps text from being read as requests, or set in typographic characters.
func roff(text string) string { return roffEscapes.Replace("\n" + text)[1:] }
