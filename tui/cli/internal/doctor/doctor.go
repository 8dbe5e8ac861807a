// Package doctor checks that a handset can work on this machine. To add a
// check, write a method of exam and name it in checks.
package doctor

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"strings"

	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/udp"
)

// checks run in this order. Each reports with pass, warn, fail or skip.
var checks = []struct {
	name string
	run  func(*exam)
}{
	{"profile", (*exam).checkProfile},
	{"keys", (*exam).checkKeys},
	{"interface", (*exam).checkInterface},
	{"join", (*exam).checkJoining},
	{"hearing", (*exam).checkHearing},
	{"ports", (*exam).checkPorts},
	{"clock", (*exam).checkClock},
	{"sound", (*exam).checkSound},
	{"access", (*exam).checkAccessFiles},
	{"server", (*exam).checkServer},
}

// Patient is what is to be examined.
type Patient struct {
	// Profile is nil for the built-in one, and if ProfileErr is set.
	Profile    *profile.Profile
	ProfileErr error
	// Interface and Address, where set, replace the profile's.
	Interface string
	Address   netip.Addr
	Clock     Clock
	// Online allows the doctor to register with the profile's server.
	Online bool
}

// exam is one examination, with what earlier checks leave for later ones.
type exam struct {
	Patient
	out    io.Writer
	outErr error
	check  string
	failed int

	// link is nil if there is no interface to use.
	link *udp.Link
	// port is the doctor's own, and joined are the groups that could be joined.
	port   uint16
	joined []profile.Group
}

// Examine prints each result as it comes, and counts the failures.
func Examine(out io.Writer, p Patient) (failed int, err error) {
	e := &exam{Patient: p, out: out}
	e.listInterfaces()
	for _, c := range checks {
		e.check = c.name
		c.run(e)
	}
	e.closeLink()
	return e.failed, e.outErr
}

func (e *exam) closeLink() {
	if e.link != nil {
		e.link.Close()
		e.link = nil
	}
}

func (e *exam) pass(found string) { e.report("ok", found, "") }
func (e *exam) skip(why string)   { e.report("skip", why, "") }

// warn is for what a handset can work with.
func (e *exam) warn(found, mend string) { e.report("warn", found, mend) }

func (e *exam) fail(found, mend string) {
	e.failed++
	e.report("FAIL", found, mend)
}

func (e *exam) report(grade, found, mend string) {
	if mend != "" {
		found += "\nTo mend: " + mend
	}
	check := e.check
	for line := range strings.SplitSeq(found, "\n") {
		e.print(fmt.Sprintf("%-4s  %-9s  %s", grade, check, line))
		grade, check = "", ""
	}
}

func (e *exam) print(line string) {
	_, err := fmt.Fprintln(e.out, wire.Printable(line))
	e.outErr = cmp.Or(e.outErr, err)
}

func (e *exam) checkProfile() {
	switch {
	case e.ProfileErr != nil:
		e.fail(e.ProfileErr.Error(), `correct it, or write a new one with "talkaround profile init FILE"`+
			"\nThe checks below use the built-in profile.")
	case e.Profile == nil:
		e.pass(`the built-in one; "talkaround profile init" writes your own`)
	default:
		e.pass(fmt.Sprintf("%s is valid, for %s", e.Profile.Source, e.Profile.User.ID))
		return
	}
	e.Profile = profile.Builtin("")
	e.Profile.Network.Interface = "" // loopback by whatever name, unless the address is elsewhere
}
