package panel

import (
	"fmt"

	"talkaround/call"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// The words for private calls and broadcasts.

func (f Face) privateWords(p call.PrivateStatus) string {
	kind, peer := "PRIVATE call", f.Name(p.Peer)
	if p.Emergency {
		kind = "EMERGENCY private call"
	}
	// Without a server the mode goes without saying.
	if f.Server != nil {
		peer += " · " + string(p.Mode)
	}
	switch {
	case p.Ringing:
		return kind + " from " + peer + " · RINGING"
	case p.PeerRinging:
		return kind + " to " + peer + " · ringing there"
	case p.CallState == call.P2:
		return kind + " to " + peer + " · calling"
	case p.CallState == call.P4:
		return kind + " with " + peer
	}
	return kind + " with " + peer + " · " + privateProgress(p)
}

func privateProgress(p call.PrivateStatus) string {
	if p.CallState == call.P5 {
		return "connecting"
	}
	return p.CallState.Meaning()
}

func (f Face) broadcastWords(b call.BroadcastStatus) string {
	words := "BROADCAST by " + f.Name(b.Originator) + " on " + short(b.Name)
	switch {
	case awaitsConsent(b):
		return words + " · RINGING"
	case b.Faded:
		return words + " · no longer heard"
	case !onAir(b):
		return words + " · you are not in it"
	}
	return words
}

func (f Face) privateHeadline(p call.PrivateStatus) (theme.Style, []string) {
	t := f.Theme
	switch {
	case p.Emergency:
		return t.Emergency, []string{"PRIVATE EMERGENCY", "EMERGENCY"}
	case p.Ringing:
		return t.Ringing, incoming
	case p.PeerRinging:
		return t.Basic, []string{"RINGING"}
	case p.CallState == call.P2:
		return t.Basic, []string{"CALLING"}
	}
	return t.Basic, []string{"PRIVATE CALL", "PRIVATE"}
}

func (f Face) privateSummary(p call.PrivateStatus, width int) string {
	words := f.privateWords(p)
	if p.Emergency {
		return text.First(width, words+" · set by "+f.Name(p.Caller)+lapse(p.Timers), words)
	}
	return text.First(width, words+" · "+commencement(p), words)
}

func commencement(p call.PrivateStatus) string {
	if p.Manual {
		return "manual"
	}
	return "automatic"
}

func (f Face) privateTitle(p call.PrivateStatus, width int) string {
	if p.Mode == call.OnNetwork {
		return text.First(width, "Private call through the server", "Private call")
	}
	id, priority := fmt.Sprintf("Private %d", p.CallID), fmt.Sprintf(" · PPPP %d", p.Priority)
	return text.First(width, id+" by "+f.Name(p.Caller)+priority, id+priority)
}
