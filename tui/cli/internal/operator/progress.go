package operator

import "fmt"

// step is one of the three things that a cancel does, numbered as it is shown.
type step int

const (
	finding step = iota + 1
	ending
	asking
)

// The three steps through a server.
const (
	registering step = iota + 1
	looking
	confirming
)

// Progress is how far a cancel has come. It holds nothing that a peer sent.
type Progress struct {
	kind   string
	step   step
	online bool
	// round counts from 1, once the call is found.
	round int
	// done of total counts the step's tries, ENDs or probes.
	done, total int
}

// wordings says it in ever fewer words. None may read as a result: that is
// known only after the last step.
func (p Progress) wordings(group string) []string {
	if p.online {
		doing := [...]string{registering: "registering", looking: "looking", confirming: "cancelling"}[p.step]
		what := [...]string{registering: " with the server", looking: " for the call", confirming: " the " + plainly(p.kind)}[p.step]
		full := fmt.Sprintf("step %d of %d, %s%s", p.step, confirming, doing, what)
		return []string{group + ": " + full, full, doing}
	}
	doing, verb, unit := "looking for the call", "finding", "try"
	switch p.step {
	case finding:
	case ending:
		doing, verb, unit = "cancelling the "+plainly(p.kind), "cancelling", "END"
	case asking:
		doing, verb, unit = "asking the radios whether it worked", "checking", "probe"
	}
	if p.round > 1 {
		doing = fmt.Sprintf("not over yet, %s again (round %d of %d)", verb, p.round, rounds)
		verb += " again"
	}
	full := fmt.Sprintf("step %d of %d, %s: %s %d of %d", p.step, asking, doing, unit, p.done, p.total)
	return []string{group + ": " + full, full, fmt.Sprintf("%s %d/%d", verb, p.done, p.total)}
}
