package lesson

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"talkaround/scripts"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/terminal"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// syllabus is the built-in lessons in the order of the menu.
var syllabus = []string{"first-call", "emergency", "peril", "lapse", "merge", "back-in-range", "pre-emption", "private", "alert", "rejoin", "outsider", "walk", "sandbox"}

const (
	demoTick = 50 * time.Millisecond
	// maxElapsed keeps a laptop that has slept from leaping ahead.
	maxElapsed = time.Second
)

type tickMsg struct{}

// Run shows the menu, or first the scenario if it is not nil. If capture is set,
// it names a pcapng file for what is played.
func Run(ctx context.Context, first *scripts.Scenario, capture string) error {
	d, err := newDemo(theme.Detect(), time.Now, first)
	if err == nil && capture != "" {
		d.reel, err = newReel(ctx, capture)
	}
	if err != nil {
		return err
	}
	err = terminal.Run(ctx, d)
	return d.reel.close(cmp.Or(err, d.err))
}

// demo is the menu, and the lesson that is open.
type demo struct {
	theme *theme.Theme
	clock func() time.Time
	last  time.Time // of the last tick

	width, height int
	menu          []*scripts.Scenario
	cursor        int
	lesson        *lesson // nil in the menu
	reel          *reel   // nil without a capture
	help          bool
	quitting      bool
	err           error
}

func newDemo(t *theme.Theme, clock func() time.Time, first *scripts.Scenario) (*demo, error) {
	d := &demo{theme: t, clock: clock, last: clock(), width: 80, height: 24}
	for _, name := range syllabus {
		s, err := scripts.Lessons.Load(name)
		if err != nil {
			return nil, err
		}
		d.menu = append(d.menu, s)
	}
	if first != nil {
		if d.cursor = slices.IndexFunc(d.menu, func(s *scripts.Scenario) bool { return s.Source == first.Source }); d.cursor < 0 {
			d.cursor, d.menu = len(d.menu), append(d.menu, first)
		}
		d.open()
	}
	return d, d.err
}

func (d *demo) Init() tea.Cmd {
	return tea.Tick(demoTick, func(time.Time) tea.Msg { return tickMsg{} })
}

func (d *demo) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	var cmd tea.Cmd
	d.reel.follow(d.lesson) // it may have been opened before the first message
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		if msg.Width > 0 || msg.Height > 0 {
			d.width, d.height = msg.Width, msg.Height
		}
	case tea.KeyMsg:
		d.key(msg)
	case tickMsg:
		now := d.clock()
		if d.lesson != nil && !d.help {
			d.lesson.pass(min(now.Sub(d.last), maxElapsed))
		}
		d.last, cmd = now, d.Init()
	}
	d.reel.follow(d.lesson)
	if d.quitting || d.err != nil {
		return d, tea.Quit
	}
	return d, cmd
}

func (d *demo) open() { d.lesson, d.err = newLesson(d.theme, d.clock, d.menu[d.cursor], d.reel.end()) }

func (d *demo) key(msg tea.KeyMsg) {
	k := lessonKeys.Find(msg)
	switch {
	case key.Matches(msg, keys.Abort.Binding):
		d.quitting = true
	case d.help:
		d.help = false
	case d.lesson != nil && d.lesson.handsetKey(msg):
		d.quitting, d.help = d.lesson.hand.Wishes()
	case k == keys.Exit:
		d.quitting = true
	case k == keys.Help:
		d.help = true
	case d.lesson == nil:
		d.menuInput(msg)
	case k == restartKey:
		d.open()
	case k == menuKey, k == letGoKey && d.lesson.hand == nil:
		d.lesson = nil
	default:
		d.lesson.key(k, msg)
	}
}

// openers open the lessons in order.
var openers = []string{"1", "2", "3", "4", "5", "6", "7", "8", "9", "r", "o", "w", "0"}

func (d *demo) menuInput(msg tea.KeyMsg) {
	switch name := msg.String(); {
	case name == "up":
		d.cursor = (d.cursor + len(d.menu) - 1) % len(d.menu)
	case name == "down":
		d.cursor = (d.cursor + 1) % len(d.menu)
	case name == "enter", name == " ":
		d.open()
	case slices.Contains(openers, name):
		d.cursor = slices.Index(openers, name)
		d.open()
	}
}

func (d *demo) View() string {
	t := d.theme
	var body, bottom []string
	switch {
	case d.help:
		server := keys.Table{Keys: []*keys.Key{radiokeys.Online, radiokeys.Rejoin, radiokeys.Join}}
		radio := radiokeys.Table.Without(radiokeys.Group).Without(server.Keys...)
		body = text.Beside(append(lessonKeys.Lines(t), server.Lines(t)[1:]...), 40, radio.Lines(t))
		body = append(body, "", " The radio keys work the handset that you hold.",
			" In the ladder: ● sent  ► received  × lost  > command  ! refused  S3 new state")
		bottom = []string{t.Quiet.Render(" Any key goes back.")}
	case d.lesson != nil:
		return text.Screen(d.lesson.view(d.width, d.height), d.width, d.height)
	default:
		body = d.menuLines()
		bottom = []string{keys.Footer(t, d.width, keys.Scroll.As("choose"), keys.Open.As("play"), keys.Exit)}
	}
	return text.Screen(append(text.Block(body, d.height-1), bottom...), d.width, d.height)
}

func (d *demo) menuLines() []string {
	t := d.theme
	lines := []string{t.Basic.Render(text.Fit(" talkaround: lessons in MCPTT", d.width)), ""}
	var items []string
	for i, s := range d.menu {
		digit, mark, style := " ", "   ", theme.Style{}
		if i < len(openers) {
			digit = openers[i]
		}
		if i == d.cursor {
			mark, style = " > ", t.Selected
		}
		items = append(items, style.Render(text.Fit(mark+digit+"  "+text.Fit(text.Safe(s.Name), 15)+" "+text.Safe(s.Title), d.width)))
	}
	room := max(d.height-len(lines)-1, 1)
	lines = append(lines, items[max(d.cursor-room+1, 0):]...)
	return append(lines, "", " The handsets are simulated: nothing goes on the network.", " To play your own scenario: talkaround demo FILE")
}
