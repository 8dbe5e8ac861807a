package scripts

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire/sipmsg"
)

// keyKind is how a role's keys stand to the others'. It is "" for none.
type keyKind string

const (
	right    keyKind = "right"
	wrong    keyKind = "wrong"
	mistyped keyKind = "mistyped"
	expired  keyKind = "expired"
)

// keyring is what "keys" has given a role.
type keyring struct{ group, private keyKind }

func (p *parser) keys(w *words) {
	who := p.subjects(w)
	group, private := true, true
	if w.take("group") {
		private = false
	} else if w.take("private") {
		group = false
	}
	kind := right
	if w.more() {
		kind = keyKind(w.keyword(string(right), string(wrong), string(mistyped), string(expired)))
	}
	switch {
	case kind == mistyped && private:
		w.fail(`only a group key can be mistyped; write: keys WHO group mistyped`)
	case kind == expired && group:
		w.fail(`only the keys of private calls expire; write: keys WHO private expired`)
	}
	if w.err != nil {
		return
	}
	for _, i := range who {
		if group {
			p.roles[i].keys.group = kind
		}
		if private {
			p.roles[i].keys.private = kind
		}
	}
	if private && len(p.keyHolders()) > maxObserved {
		w.fail(`at most %d handsets can have keys for private calls; for more, write: keys WHO group`, maxObserved)
	}
}

// keyHolders are the roles that have keys for private calls.
func (s *Scenario) keyHolders() []int {
	return slices.DeleteFunc(s.handsets(), func(i int) bool { return s.roles[i].keys.private == "" })
}

func (s *Scenario) keyed() bool {
	return slices.ContainsFunc(s.roles, func(r role) bool { return r.keys != keyring{} })
}

// madeUp is a source of keys that follows from its name alone, so it is no secret.
func madeUp(name ...any) *rand.ChaCha8 {
	return rand.NewChaCha8(sha256.Sum256(fmt.Appendln(nil, name...)))
}

// withKeys is the groups with master keys of a kind.
func withKeys(groups []profile.Group, kind keyKind) []profile.Group {
	groups = slices.Clone(groups)
	for i := range groups {
		g := &groups[i]
		g.Key, _ = keys.NewGroupKey(madeUp(g.ID, kind)) // the source cannot fail
		if kind == mistyped {
			usual, _ := keys.NewGroupKey(madeUp(g.ID, right))
			g.Key.ID = usual.ID
		}
	}
	return groups
}

// issued holds the rings of earlier plays, as each takes milliseconds to make.
var issued sync.Map

// ringFor gives users their keys of a kind, good for a scenario that begins at epoch.
func ringFor(kind keyKind, epoch time.Time, users ...string) (*keys.Ring, error) {
	const margin, keyPeriod = 48 * time.Hour, 365 * 24 * time.Hour
	from, until := epoch.Truncate(margin).Add(-margin), epoch.Truncate(margin).Add(2*margin)
	if kind == expired {
		from, until = epoch.Add(-keyPeriod), epoch.Add(-keyPeriod)
	}
	name := fmt.Sprintln(kind, from, users)
	if ring, ok := issued.Load(name); ok {
		return ring.(*keys.Ring), nil
	}
	lab, err := keys.NewLab(madeUp("KMS", kind == wrong))
	if err != nil {
		return nil, err
	}
	ring, err := lab.Issue(from, until, users...)
	if err == nil {
		issued.Store(name, ring)
	}
	return ring, err
}

// rings gives each role its keys for private calls, and an onlooker those that are right.
func (p *Play) rings() (byRole []*keys.Ring, onlooker *keys.Ring, err error) {
	byRole = make([]*keys.Ring, len(p.ids))
	if p.stage.ring != nil {
		return slices.Repeat([]*keys.Ring{p.stage.ring}, len(p.ids)), p.stage.ring, nil
	}
	users := map[keyKind][]string{}
	holders := p.scenario.keyHolders()
	for _, i := range holders {
		kind := p.scenario.roles[i].keys.private
		users[kind] = append(users[kind], p.ids[i])
	}
	if server := p.scenario.server; server >= 0 && len(holders) > 0 {
		// A server goes by its service URI.
		users[right] = append(users[right], "sip:mcptt@"+sipmsg.Host(p.ids[holders[0]]))
		if byRole[server], err = ringFor(right, p.stage.epoch, users[right]...); err != nil {
			return nil, nil, err
		}
	}
	for _, i := range holders {
		kind := p.scenario.roles[i].keys.private
		if byRole[i], err = ringFor(kind, p.stage.epoch, users[kind]...); err != nil {
			return nil, nil, err
		}
		if kind == right {
			onlooker = byRole[i]
		}
	}
	return byRole, onlooker, nil
}
