package panel

import "talkaround/tui/internal/text"

// The words for whether voice and floor control are encrypted.

func protection(protected bool, width int) string {
	if protected {
		return "encrypted"
	}
	return text.First(width, "not encrypted", "in clear", "clear")
}

func (f Face) protected() bool {
	if p := f.Private(); p != nil {
		return p.Protected
	}
	if b := f.Broadcast(); b != nil {
		return b.Protected
	}
	return f.Protected
}

// Protection says whether the call that PTT goes to is encrypted.
func (f Face) Protection(width int) string {
	if f.protected() {
		return f.Theme.Good.Render(protection(true, width))
	}
	return f.Theme.Strong.Render(protection(false, width))
}

// BriefBanner is the banner's line of words for a window with no room for Route.
func (f Face) BriefBanner(width int) []string {
	style, _ := f.headline()
	tail := " · " + protection(f.protected(), width/3)
	return []string{style.Render(text.Centre(f.summary(width-2-text.Width(tail))+tail, width))}
}
