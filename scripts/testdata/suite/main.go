// Command suite plays the built-in suite, prints the name of each scenario that
// fails, and exits 1 if any did. The mutation test builds it in place of the
// whole program, which takes much longer to link.
package main

import (
	"context"
	"fmt"
	"os"

	"talkaround/scripts"
)

func main() {
	status := 0
	for _, name := range scripts.Suite.Names() {
		s, err := scripts.Suite.Load(name)
		must(err)
		p, err := s.Start(1)
		must(err)
		if p.Finish(context.Background()).Failure != nil {
			fmt.Println(name)
			status = 1
		}
	}
	os.Exit(status)
}

func must(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
}
