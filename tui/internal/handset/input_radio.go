package handset

import (
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/call"
	"talkaround/tui/internal/handset/panel"
	"talkaround/tui/internal/handset/picker"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/keys"
)

func (m *model) radioKey(k *keys.Key, msg tea.KeyMsg) {
	s := m.snapshot
	switch k {
	case radiokeys.Emergency:
		m.askEmergency()
	case radiokeys.Peril:
		m.ask("Raise IMMINENT PERIL"+m.onGroup(), "call peril")
	case radiokeys.Cancel:
		m.askCancel()
	case radiokeys.Alert:
		m.ask("Raise an EMERGENCY ALERT"+m.onGroup(), "alert")
	case radiokeys.CancelAlert:
		m.askCancelAlert("you have no alert up")
	case radiokeys.Private:
		m.picker = picker.New(m.users())
	case radiokeys.Signal:
		m.do("play test")
	case radiokeys.Echo:
		m.do(map[bool]string{false: "echo on", true: "echo off"}[s.Echo])
	case radiokeys.Online:
		m.toggleOnline()
	case radiokeys.Join:
		m.joinOffNetwork()
	case radiokeys.NextCall:
		m.nextCall()
	case radiokeys.NextGroup:
		selected := slices.IndexFunc(s.Groups, func(g call.GroupStatus) bool { return g.Group == s.Group })
		m.selectGroup((selected + 1) % max(len(s.Groups), 1))
	case radiokeys.Group:
		m.selectGroup(slices.Index(k.Keys(), msg.String()))
	case radiokeys.PTT:
		if m.guard.Held(m.now()) {
			m.tell(m.theme.Button, briefly, "Tap Space to talk and again to stop. To hold, use the mouse on PTT")
			return
		}
		switch m.guard.undo = []string{"release"}; {
		case s.PTT || s.Playing != "":
			m.guard.undo = nil
		case s.Target == call.TargetGroup && s.CallState == call.S1:
			m.guard.undo = append(m.guard.undo, "leave")
		}
		m.do("ptt")
	default:
		m.do(k.Command)
	}
}

func (m *model) onGroup() string { return " on " + panel.GroupName(m.snapshot.GroupStatus) }

// privatePeer is the other user of the private call that PTT goes to, or "".
func (m *model) privatePeer() string {
	if p := m.face().Private(); p != nil {
		return p.Peer
	}
	return ""
}

func (m *model) ask(what, command string) {
	m.notice = notice{}
	m.guard.Ask(m.now(), question{Text: what, Command: command, Group: m.snapshot.Group})
}

// askOfTarget is ask for a command that would hit another call if PTT moved.
func (m *model) askOfTarget(what, command string) {
	m.ask(what, command)
	m.guard.Question.Peer = new(m.privatePeer())
}

func (m *model) askEmergency() {
	if peer := m.privatePeer(); peer != "" {
		m.askOfTarget("Raise EMERGENCY in the private call with "+m.face().Name(peer), "upgrade emergency")
		return
	}
	m.ask("Raise EMERGENCY"+m.onGroup(), "call emergency")
}

// askCancel takes the nearest thing that can be cancelled.
func (m *model) askCancel() {
	f := m.face()
	what := "the " + strings.ToUpper(panel.TypeName(f.CallType)) + m.onGroup()
	switch p := f.Private(); {
	case p != nil && p.Emergency:
		m.askOfTarget("Cancel the EMERGENCY in the private call with "+f.Name(p.Peer), "cancel emergency")
	case panel.Standing(f.GroupStatus) == call.TypeEmergency:
		m.askOfTarget("Cancel the EMERGENCY"+m.onGroup(), "cancel emergency")
	case !panel.Urgent(f.GroupStatus):
		m.askCancelAlert("there is no emergency or imminent peril to cancel")
	default:
		m.askOfTarget("Cancel "+what, "cancel "+f.CallType)
	}
}

// askCancelAlert names the alert that the command takes: the selected group's, or else the first.
func (m *model) askCancelAlert(otherwise string) {
	groups := append([]call.GroupStatus{m.snapshot.GroupStatus}, m.snapshot.Groups...)
	i := slices.IndexFunc(groups, panel.Alerting)
	if i < 0 {
		m.refuse(otherwise + m.onGroup())
		return
	}
	m.ask("Cancel your ALERT on "+panel.GroupName(groups[i]), "cancel alert")
}

func (m *model) nextCall() {
	commands := m.face().NextCall()
	if commands == nil {
		m.refuse("there is no other call to turn PTT to")
	}
	for _, command := range commands {
		m.do(command)
	}
}

func (m *model) selectGroup(i int) {
	if i >= len(m.snapshot.Groups) {
		m.refuse("the profile has no group with that number")
		return
	}
	m.do("group " + m.snapshot.Groups[i].Name)
}
