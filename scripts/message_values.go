package scripts

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// given is "key=value" in a scenario.
type given struct {
	field
	value string
	// A number is offset, added to base if that is "now" or "current". If base is
	// "role" or "group", offset says which.
	base   string
	offset int64
}

// given reads one pair, whose key is a known field or one of more.
func (p *parser) given(w *words, known []field, more []string, sending bool) given {
	keys := slices.Clone(more)
	for _, f := range known {
		keys = append(keys, f.key)
	}
	i, value := w.pair("a field of this message", keys)
	if i < len(more) {
		return given{field: field{key: more[i]}, value: value}
	}
	return p.valueOf(w, known[i-len(more)], value, sending)
}

// valueOf reads a field's value. "current", the value in the handsets' latest
// frame that has the field, is for frames that a scenario sends.
func (p *parser) valueOf(w *words, f field, value string, sending bool) given {
	g := given{field: f, value: value}
	lower := strings.ToLower(value)
	for base, allowed := range map[string]bool{"current": sending, "now": g.kind == clock} {
		if rest, ok := strings.CutPrefix(lower, base); ok && allowed && (rest == "" || g.text == nil) {
			g.base, lower = base, rest
		}
	}
	switch {
	case g.base != "" && lower == "":
	case g.kind == clock:
		g.offset = w.secondsFor(g, lower)
	case g.kind == source && roleName.MatchString(value) && (g.base == "" || !isNumber(strings.TrimPrefix(lower, "-"))):
		g.base, g.offset = "role", int64(p.ssrcOwner(w, value))
	case g.text == nil:
		g.offset = w.numberFor(g, lower)
	case g.kind == user && !strings.Contains(value, ":"):
		g.base, g.offset = "role", int64(p.roleCalled(w, value))
	case g.kind == group && !strings.Contains(value, ":"):
		g.base, g.offset = "group", int64(slices.Index(groupNames(), lower))
		if g.offset < 0 {
			w.unknown("a group", value, groupNames())
		}
	}
	return g
}

func (p *parser) roleCalled(w *words, name string) int {
	named := &words{rest: []string{name}}
	i := p.role(named)
	if named.err != nil {
		w.fail("%w", named.err)
	}
	return i
}

// secondsFor reads Unix seconds, or what follows a base: "-10", "-10s" or "+5m".
func (w *words) secondsFor(g given, text string) int64 {
	if v, err := strconv.ParseInt(text, 0, 48); err == nil && (g.base != "" || v >= 0 && v <= g.largest) {
		return v
	}
	d, err := time.ParseDuration(text)
	if g.base == "" || err != nil || d%time.Second != 0 || strings.IndexAny(text, "+-") != 0 {
		w.fail("%s takes whole seconds, as in now, now-5s, now+2m or a Unix time from 0 to %d, not %.40q", g.key, g.largest, g.value)
	}
	return int64(d / time.Second)
}

func (w *words) numberFor(g given, text string) int64 {
	if v, err := strconv.ParseInt(text, 0, 48); err == nil && (g.base != "" || v >= 0 && v <= g.largest) {
		return v
	}
	if g.names == nil {
		w.fail("%s takes a number from 0 to %d, not %.40q", g.key, g.largest, g.value)
	}
	var v int64
	for name := range strings.SplitSeq(text, "+") {
		n, ok := g.names[name]
		if !ok || name != text && g.kind != bits {
			w.unknown("a value of "+g.key, text, slices.Sorted(maps.Keys(g.names)))
		}
		v |= n
	}
	return v
}

// wording is the text that a pair stands for in this play.
func (g given) wording(p *Play) string {
	switch g.base {
	case "role":
		return p.ids[g.offset]
	case "group":
		return p.stage.groups[min(int(g.offset), len(p.stage.groups)-1)].ID
	}
	return g.value
}

// differs gives what a role's message has instead of the value, or "".
func (g given) differs(p *Play, role int, m *message) string {
	if g.text != nil {
		have, want := *g.text(m), g.wording(p)
		if have == want || g.kind == passage && strings.Contains(have, want) {
			return ""
		}
		return g.key + "=" + strconv.Quote(have)
	}
	return g.differsFrom(p, role, g.get(m))
}

// differsFrom is differs for a number that a role has or sent.
func (g given) differsFrom(p *Play, role int, have int64) string {
	want := g.offset
	switch g.base {
	case "now":
		// MONP's times are whole seconds, and a second change within one is stamped with the next.
		leeway := time.Second + p.stage.patience
		ahead := have - p.stage.epoch.Add(p.began+p.nodes[role].Skew).Unix()
		if max(ahead-want, want-ahead) <= int64(leeway/time.Second) {
			return ""
		}
		return fmt.Sprintf("%s=now%+ds by %s's clock", g.key, ahead, p.scenario.roles[role].name)
	case "role":
		want = int64(p.ssrc(int(g.offset)))
	}
	if have == want || g.kind == bits && have&want == want {
		return ""
	}
	var names []string
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(g.names))) {
		if v := g.names[name]; g.kind == bits && have&v != 0 || v == have && names == nil {
			names = append(names, name)
		}
	}
	if names == nil {
		names = []string{strconv.FormatInt(have, 10)}
	}
	return g.key + "=" + strings.Join(names, "+")
}
