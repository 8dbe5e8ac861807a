package panel

import (
	"talkaround/call"
	"talkaround/tui/internal/text"
)

// The words for whether voice and floor control are encrypted.

func protection(protected bool, width int) string {
	if protected {
		return "encrypted"
	}
	return text.First(width, "not encrypted", "in clear", "clear")
}

// protected is of the call that PTT goes to. Through a server, floor control has a key of its own.
func (f Face) protected(width int) (voice bool, words string) {
	floor, _ := f.targeted()
	relayed := f.mode() == string(call.OnNetwork)
	if floor.Protected && relayed && !floor.FloorProtected {
		return true, text.First(width, "voice encrypted", "encrypted")
	}
	return floor.Protected, protection(floor.Protected, width)
}

// Protection says whether the call that PTT goes to is encrypted.
func (f Face) Protection(width int) string {
	voice, words := f.protected(width)
	if voice {
		return f.Theme.Good.Render(words)
	}
	return f.Theme.Strong.Render(words)
}

// BriefBanner is the banner's line of words for a window with no room for Route.
func (f Face) BriefBanner(width int) []string {
	style, _ := f.headline()
	_, words := f.protected(width / 3)
	tail := " · " + words
	return []string{style.Render(text.Centre(f.summary(width-2-text.Width(tail))+tail, width))}
}
