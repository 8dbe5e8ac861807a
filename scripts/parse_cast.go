package scripts

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"talkaround/profile"
)

var (
	// roleName sets no length: counting Unicode classes would add milliseconds to every start.
	roleName = regexp.MustCompile(`^\p{L}[\p{L}\p{N}_-]*$`)
	keyName  = regexp.MustCompile(`^(user|group|private|voice|timers|counters|compat)(\.\w+){1,2}$|^server\.(username|password|timeout|keepalive|implicit_request)$`)
	// bareValue is a value that TOML takes without quotation marks.
	bareValue = regexp.MustCompile(`^(true|false|\d+|0x[0-9a-fA-F]+)$`)

	reserved = slices.Concat(firstStatements, verbs, []string{"all", "and", "someone", "silence", "end", "current", "nobody"})
	// fixedKeys are the scenario's or the network's to choose.
	fixedKeys = []string{
		"user.id", "group.id", "group.name", "group.address", "group.media_port", "group.floor_port", "private.media_port",
		"voice.microphone_command", "voice.speaker_command",
	}
)

// declaration reads a statement that sets the scene.
func (p *parser) declaration(keyword string, w *words) {
	switch keyword {
	case "handset", "outsider":
		p.declare(w, keyword == "outsider")
	case "server":
		p.declareServer(w)
	case "keys":
		p.keys(w)
	case "device":
		p.device = p.handset(w)
	case "allow", "deny":
		who := p.subjects(w)
		for first := true; first || w.more(); first = false {
			p.set(w, who, "user.allow."+strings.ToLower(w.next("a right such as cancel_peril")), strconv.FormatBool(keyword == "allow"))
		}
	case "set":
		who := p.settable(w)
		for first := true; first || w.more(); first = false {
			key := w.next("a profile key such as timers.TFG12")
			if !w.take("=") {
				w.fail("write a setting as: set alice timers.TFG12 = 2s")
			}
			if strings.EqualFold(key, "ssrc") {
				p.setSSRC(w, who)
			} else {
				p.set(w, who, key, p.value(w, key))
			}
		}
	}
}

// settable is parties, or an outsider before the one thing that it has.
func (p *parser) settable(w *words) []int {
	if len(w.rest) == 4 && strings.EqualFold(w.rest[1], "ssrc") && !w.at("all") {
		return []int{p.role(w)}
	}
	return p.parties(w)
}

func (p *parser) declare(w *words, outsider bool) {
	for first := true; first || w.more(); first = false {
		word := w.next("a name")
		names := []string{word}
		if prefix, from, to, ok := span(word); ok {
			names = nil
			for n := from; n <= to; n++ {
				names = append(names, prefix+strconv.Itoa(n))
			}
		}
		for _, name := range names {
			key := strings.ToLower(name)
			switch _, taken := p.index[key]; {
			case !roleName.MatchString(name) || utf8.RuneCountInString(name) > 32:
				w.fail("%.40q is no name: use up to 32 letters, digits and hyphens, a letter first", name)
			case taken || slices.Contains(reserved, key):
				w.fail("the name %q is taken", name)
			case len(p.roles) == maxRoles:
				w.fail("a scenario has at most %d handsets", maxRoles)
			default:
				p.index[key] = len(p.roles)
				p.roles = append(p.roles, role{name: name, outsider: outsider, settings: map[string]string{}})
			}
		}
	}
}

// value reads a setting's value, and gives it as TOML.
func (p *parser) value(w *words, key string) string {
	if key = strings.ToLower(key); key == "group.members" {
		return p.members(w)
	}
	value := w.next("the value")
	if lower := strings.ToLower(value); bareValue.MatchString(lower) && key != "server.username" && key != "server.password" {
		return lower
	}
	return strconv.Quote(value)
}

// set has the profile's own parser judge a setting.
func (p *parser) set(w *words, who []int, key, value string) {
	key = strings.ToLower(key)
	if section, name, _ := strings.Cut(key, "."); section == "timers" || section == "counters" {
		key = section + "." + strings.ToUpper(name)
	}
	if !keyName.MatchString(key) || slices.Contains(fixedKeys, key) {
		w.fail("%.60q cannot be set: use a profile key under user, group, private, voice, timers, counters or compat, "+
			"other than an ID, address, port or command; or server.username, password, timeout, keepalive or implicit_request; or ssrc", key)
	}
	if w.err != nil {
		return
	}
	_, err := profile.Parse("", []byte(profileText("sip:x", groups, map[string]string{key: value})))
	if bad, ok := errors.AsType[*profile.Error](err); ok {
		w.fail("%s: %s", key, bad.Problem)
		return
	}
	for _, i := range who {
		p.roles[i].settings[key] = value
	}
}

// profileText is a role's profile as TOML. A "group." setting is for every group.
func profileText(id string, groups []profile.Group, settings map[string]string) string {
	var top, each strings.Builder
	fmt.Fprintf(&top, "user.id = %q\n", id)
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		if inner, ok := strings.CutPrefix(key, "group."); ok {
			fmt.Fprintf(&each, "%s = %s\n", inner, settings[key])
		} else {
			fmt.Fprintf(&top, "%s = %s\n", key, settings[key])
		}
	}
	for _, g := range groups {
		fmt.Fprintf(&top, "\n[[group]]\nname = %q\nid = %q\naddress = \"%s\"\nmedia_port = %d\nfloor_port = %d\n%s",
			g.Name, g.ID, g.Address, g.MediaPort, g.FloorPort, &each)
		if k := g.Key; k != nil {
			fmt.Fprintf(&top, "gmk = \"%x\"\ngmk_id = \"%08x\"\ngmk_rand = \"%x\"\n", k.Key, k.ID, k.Rand)
		}
	}
	return top.String()
}
