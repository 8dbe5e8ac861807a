package walk

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/tui/internal/banner"
	"talkaround/tui/internal/handset/panel"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/position"
	"talkaround/tui/internal/survey"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

const factsWidth = 42

// glyphs tell the results apart without colour.
var glyphs = map[call.Result]string{call.Good: "●", call.Poor: "▲", call.Silent: "×", call.Untested: "·"}

func (m *model) glyph(r call.Result) string {
	t := m.theme
	return map[call.Result]theme.Style{call.Good: t.Good, call.Poor: t.StrongWarn, call.Silent: t.Refusal, call.Untested: t.Quiet}[r].Render(glyphs[r])
}

func (m *model) View() string {
	bottom := append(m.warnings(), m.footer())
	lines := slices.Concat([]string{m.title()}, m.banner())
	if m.help {
		lines = slices.Concat(lines, []string{""}, table.Lines(m.theme))
	} else {
		lines = append(lines, m.strip()...)
		lines = append(lines, m.body(m.height-len(lines)-len(bottom))...)
	}
	return text.Screen(append(text.Block(lines, m.height-len(bottom)), bottom...), m.width, m.height)
}

func (m *model) title() string {
	left := " " + m.theme.Strong.Render("SURVEY") + " " + text.Safe(m.plan.Group.Name) + " · " + map[bool]string{false: "off-network", true: "through the server"}[m.plan.Online]
	if m.radio.Protected {
		left += " · encrypted"
	}
	if m.builtin {
		left += " · no profile"
	}
	if m.radio.Loopback {
		left += " · loopback"
	}
	return text.Spread(left, "stops in "+span(m.Ends.Sub(m.radio.Now))+" ", m.width)
}

func span(d time.Duration) string {
	if d < 100*time.Second {
		return fmt.Sprintf("%d s", max(d, 0)/time.Second)
	}
	return fmt.Sprintf("%d min", d.Round(time.Minute)/time.Minute)
}

func (m *model) last() *survey.Row {
	if len(m.Rows) == 0 {
		return nil
	}
	return &m.Rows[len(m.Rows)-1]
}

func (m *model) banner() []string {
	style, word, words := m.theme.Quiet, "STARTING", "listening for others before the first attempt"
	if r := m.last(); r != nil {
		style, word = panel.ResultStyle(m.theme, r.Result), strings.ToUpper(string(r.Result))
		words = fmt.Sprintf("%s of %s frames came back", r.Returned, r.Sent)
		if !r.Tested() {
			words = "paused: " + r.Note
		} else if r.Note != "" {
			words = r.Note
		}
		words = word + " " + span(m.radio.Now.Sub(m.Saved)) + " ago · " + text.Safe(words)
	} else if m.Trying {
		words = "the first attempt is under way"
	}
	rows := 0
	if m.height >= 16 {
		rows = min((m.height-6)/9*3, 9)
	}
	lines := append(banner.Draw(m.width-2, rows, word), words)
	for i, line := range lines {
		lines[i] = style.Render(text.Centre(line, m.width))
	}
	return lines
}

// strip shows the latest attempts, the newest at the right.
func (m *model) strip() []string {
	counts := map[call.Result]int{}
	for i := range m.Rows {
		counts[m.Rows[i].Result]++
	}
	var legend []string
	for _, r := range survey.Results {
		legend = append(legend, fmt.Sprintf("%s %d %s", m.glyph(r), counts[r], r))
	}
	line := ""
	for _, r := range m.Rows[max(len(m.Rows)-max(m.width-3, 0)/2, 0):] {
		line += " " + m.glyph(r.Result)
	}
	if m.Trying {
		line += " " + m.theme.Quiet.Render("?")
	}
	return []string{text.Rule(m.theme, "Attempts", strings.Join(legend, "  "), m.width), line}
}

func (m *model) start() profile.Location { return cmp.Or(survey.Start(m.Rows), m.here) }

func (m *model) body(height int) []string {
	if m.width < factsWidth+20 {
		return append([]string{text.Rule(m.theme, "Here", "", m.width)}, m.facts()...)
	}
	facts := append([]string{text.Rule(m.theme, "Here", "", factsWidth-1)}, m.facts()...)
	for i, line := range facts {
		facts[i] = text.Clip(line, factsWidth-1)
	}
	return text.Beside(facts, factsWidth, m.plot(m.width-factsWidth, height))
}

func (m *model) facts() (lines []string) {
	add := func(name, value string) {
		if value != "" {
			lines = append(lines, " "+m.theme.Quiet.Render(text.Fit(name, 12))+value)
		}
	}
	with := func(f survey.Figure, unit string) string {
		if !f.Known {
			return ""
		}
		return fmt.Sprintf("%.0f%s", f.Value, unit)
	}
	distance, place := "unknown", "none"
	if m.here.Known {
		distance = m.theme.Strong.Render(position.Metres(position.Distance(m.start(), m.here)))
		place = fmt.Sprintf("%.5f, %.5f", m.here.Latitude, m.here.Longitude)
	}
	add("From start", distance)
	add("Position", place)
	add("Mark", cmp.Or(m.theme.Strong.Render(m.Mark), "none"))
	if r := m.last(); r != nil {
		if ways := (survey.Ways{}).Add(r); ways.Out().Known {
			add("Loss", with(ways.Out(), "% out, ")+with(ways.Back(), "% back"))
		}
		add("Longest gap", with(r.LongestGapMS, " ms"))
		access := with(r.AccessMS, " ms")
		if limit := r.AccessLimitMS(); limit.Known && access != "" {
			access += map[bool]string{true: ", within ", false: ", OVER "}[r.AccessMS.Value < limit.Value] + with(limit, " ms")
		}
		add("Access", access)
		add("Wi-Fi", with(r.SignalDBm, " dBm"))
	}
	add("Saved in", text.Safe(m.file))
	return lines
}

// warnings are the two most pressing.
func (m *model) warnings() (lines []string) {
	all := []string{m.radio.Fault, m.Trouble, m.doubt}
	if a := m.radio.Access; a != nil {
		all = slices.Insert(all, 0, a.Error())
	}
	if len(m.Rows) > 0 && !slices.ContainsFunc(m.Rows, func(r survey.Row) bool { return r.Returned.Value > 0 }) && m.last().Tested() {
		all = append(all, `No echo yet. Is "talkaround --echo" running, on `+m.plan.Group.Name+"?")
	}
	if s := m.radio.Sound; s != nil && !s.Speaker {
		all = append(all, "No speaker for the tones: the terminal's bell rings at each silent attempt")
	}
	for _, words := range all {
		if words != "" && len(lines) < 2 {
			lines = append(lines, m.theme.Warn.Render(text.Clip(" "+text.Safe(words), m.width)))
		}
	}
	return lines
}

func (m *model) footer() string {
	if m.naming {
		return m.prompt.View(m.theme, m.width)
	}
	return keys.Footer(m.theme, m.width, markKey, nameKey, clearKey, keys.Exit)
}
