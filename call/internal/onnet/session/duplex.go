package session

import (
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	anyfloor "talkaround/call/internal/floor"
	"talkaround/call/internal/media"
	"talkaround/wire/floor"
)

const (
	clauseDuplex = "24.379 11.1.2"
	// pause is the silence that ends the peer's talk burst.
	pause = time.Second
)

// duplex stands in for the floor machine of a private call that has no floor.
// Both users may talk at once, and PTT only opens the microphone.
type duplex struct {
	core.Scope
	media *media.Session
	state core.State
	// source is the peer's SSRC, while hearing runs.
	source  uint32
	hearing *core.Timer
}

func newDuplex(m *media.Session) *duplex {
	d := &duplex{Scope: m.Scope, media: m, state: core.StartStop, hearing: m.Alarm(func() {})}
	d.enter(core.UNoPermission, core.Because(clauseDuplex, "the call has no floor control: both may talk at once, and PTT opens the microphone"))
	return d
}

func (d *duplex) enter(to core.State, why core.Why) { d.Enter(core.MachineFloor, &d.state, to, why) }

func (d *duplex) Press() {
	if d.state == core.UNoPermission {
		d.enter(core.UHasPermission, core.Because(clauseDuplex, "PTT pressed: the microphone is open").With(core.CueTalk))
		d.media.StartVoice()
	}
}

func (d *duplex) Release() {
	if d.state == core.UHasPermission {
		d.media.StopVoice()
		d.enter(core.UNoPermission, core.Because(clauseDuplex, "PTT released"))
	}
}

func (d *duplex) Stop() {
	d.media.StopVoice()
	if d.hearing.Stop(); d.state != core.StartStop {
		d.enter(core.StartStop, core.Because(clauseDuplex, "voice stopped"))
	}
}

func (d *duplex) AskPosition() {
	d.Refuse(core.Because(clauseDuplex, "the call has no floor, and so no queue"))
}

func (d *duplex) Withdraw() { d.AskPosition() }

func (d *duplex) Receive(*floor.Message) { d.Drop(core.Because(clauseDuplex, "the call has no floor")) }

func (d *duplex) Voice(ssrc uint32, _ netip.Addr) bool {
	d.source = ssrc
	d.hearing.StartFor(pause)
	return true
}

func (d *duplex) Hears(ssrc uint32) bool { return d.hearing.Running() && d.source == ssrc }

func (d *duplex) Button() anyfloor.Button {
	return anyfloor.Button{State: d.state, Down: d.state == core.UHasPermission, Free: d.Talker() == ""}
}

func (d *duplex) Talker() string {
	switch {
	case d.hearing.Running():
		return d.Peer
	case d.state == core.UHasPermission:
		return d.Me()
	}
	return ""
}

func (d *duplex) Alias() string { return "" }

func (d *duplex) Waiting() ([]string, int) { return nil, 0 }

func (d *duplex) Offered() bool { return false }
