package scripts

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"talkaround/call"
)

// Server is the role of the lab server, if the scenario has one.
func (s *Scenario) Server() (role int, ok bool) { return s.server, s.server >= 0 }

func (p *parser) declareServer(w *words) {
	if p.server >= 0 {
		w.fail("a scenario has at most one server")
	}
	first := len(p.roles)
	if p.declare(w, true); w.err == nil && len(p.roles) > first+1 {
		w.fail("a scenario has at most one server")
	}
	if w.err == nil {
		p.server = first
	}
}

func (p *parser) needServer(w *words) {
	if p.server < 0 {
		w.fail(`there is no server; declare one first, as in "server lab"`)
	}
}

// parties is subjects, or else the server alone.
func (p *parser) parties(w *words) []int {
	if p.server >= 0 && w.take(strings.ToLower(p.roles[p.server].name)) {
		return []int{p.server}
	}
	return p.subjects(w)
}

// members reads names or whole IDs, up to the next setting, as a TOML list.
func (p *parser) members(w *words) string {
	var ids []string
	for first := true; first || w.more() && !w.atPair(); first = false {
		if w.more() && strings.Contains(w.rest[0], ":") {
			ids = append(ids, strconv.Quote(w.next("")))
		} else if i := p.role(w); w.err == nil {
			ids = append(ids, strconv.Quote(simulatedID(p.roles[i].name)))
		}
	}
	return "[" + strings.Join(ids, ", ") + "]"
}

// coverage takes handsets out of the server's reach, or brings them back.
type coverage struct {
	who []int
	off bool
}

func (p *parser) coverage(w *words) action {
	p.needServer(w)
	off := w.keyword("off", "on") == "off"
	return coverage{p.subjects(w), off}
}

func (c coverage) begin(p *Play) *waiting {
	p.act()
	for _, i := range c.who {
		p.Cover(i, !c.off)
	}
	return nil
}

// Covered reports whether a handset and the server can hear each other.
func (p *Play) Covered(role int) bool {
	server, ok := p.scenario.Server()
	return ok && !p.nodes[role].NoCoverage && p.nodes[role].Side == p.nodes[server].Side
}

// Cover brings a handset into the server's coverage, or takes it out. It hears
// the other handsets either way.
func (p *Play) Cover(role int, on bool) {
	text := " loses coverage"
	if on {
		text = " regains coverage"
	}
	p.nodes[role].NoCoverage = !on
	p.record(Entry{Kind: Direction, Role: -1, Text: p.scenario.roles[role].name + text})
}

var standings = []string{"offline", "registering", "online", "out-of-coverage"}

func standingOf(s *call.Status) string {
	if s.Server == nil {
		return standings[0]
	}
	return strings.ReplaceAll(string(s.Server.State), " ", "-")
}

func standingFact(want string) fact {
	return func(_ *Play, _ int, s *call.Status) string {
		if have := standingOf(s); have != want {
			return "is " + have
		}
		return ""
	}
}

func serverOf(s *call.Status) call.ServerStatus {
	if s.Server == nil {
		return call.ServerStatus{}
	}
	return *s.Server
}

// aliasFacts are "" for "none".
var aliasFacts = map[string]func(*call.Status) string{
	"talker_alias": func(s *call.Status) string { return floorOf(s).TalkerAlias },
	"alias": func(s *call.Status) string {
		if server := serverOf(s); server.AliasActive {
			return server.Alias
		}
		return ""
	},
}

// rejoinable names the group that the rejoin command would go to.
func rejoinable(s *call.Status) string {
	if i := slices.IndexFunc(s.Groups, func(g call.GroupStatus) bool { return g.Group == serverOf(s).Rejoin }); i >= 0 {
		return s.Groups[i].Name
	}
	return "none"
}

// callWords tells one group call from another, as far as a handset can.
func callWords(s *call.Status) string {
	if s.CallID == nil {
		return fmt.Sprintf("the server's %s call on %s", s.CallType, s.Name)
	}
	return fmt.Sprintf("%s call %d by %s", s.CallType, *s.CallID, s.Originator)
}
