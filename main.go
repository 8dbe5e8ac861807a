// Talkaround is an MCPTT handset for the terminal.
package main

import (
	"os"

	"talkaround/tui/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
