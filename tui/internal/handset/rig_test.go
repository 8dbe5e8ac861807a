package handset

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/muesli/termenv"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/call/server"
	"talkaround/call/sound"
	"talkaround/profile"
	"talkaround/tui/internal/screentest"
	"talkaround/tui/internal/theme"
)

// room is several handsets with their screens, on perfect air and virtual time.
type room struct {
	t      testing.TB
	mono   time.Duration
	users  []*user
	air    []call.Packet
	server *server.Server // if set
}

// user is one handset; it is the radio of its own screen.
type user struct {
	room    *room
	address netip.Addr
	profile *profile.Profile
	handset *call.Handset
	screen  *model
	unread  []call.Event
	done    []string // commands
	bells   strings.Builder
	fault   string
	sound   *sound.State
	// uncovered keeps the user and the server from hearing each other.
	uncovered bool
}

func (r *room) now() call.Instant {
	return call.Instant{Mono: r.mono, Wall: time.Date(2026, 3, 4, 9, 0, 0, 0, time.UTC).Add(r.mono)}
}

func (r *room) join(name string, changes ...func(*profile.Profile)) *user {
	n := len(r.users) + 2
	u := &user{room: r, address: netip.AddrFrom4([4]byte{127, 0, 0, byte(n)}), profile: profile.Builtin("sip:" + name + "@example.org")}
	u.profile.Groups[0].Name, u.profile.Groups[1].Name = "north", "south"
	for _, change := range changes {
		change(u.profile)
	}
	var err error
	if u.handset, err = call.New(call.Config{Profile: u.profile, Address: u.address, Server: serverAddress, Seed: uint64(n)}); err != nil {
		r.t.Fatal(err)
	}
	u.screen = newModel(u, theme.New(termenv.ANSI256), &u.bells)
	r.users = append(r.users, u)
	return u
}

// pair is alice and bob in a room. The changes are to bob's profile.
func pair(t *testing.T, changes ...func(*profile.Profile)) (r *room, alice, bob *user) {
	r = &room{t: t}
	return r, r.join("alice"), r.join("bob", changes...)
}

// wait lets time pass, and then brings every screen up to date.
func (r *room) wait(d time.Duration) {
	for end := r.mono + d; r.mono < end; r.mono += 10 * time.Millisecond {
		for _, u := range r.users {
			u.take(u.handset.Advance(r.now()))
		}
		if r.server != nil {
			r.air = append(r.air, r.server.Advance(r.now()).Packets...)
		}
		for ; len(r.air) > 0; r.air = r.air[1:] {
			r.deliver(r.air[0])
		}
	}
	for _, u := range r.users {
		u.screen.Update(tickMsg(0))
		if ring := u.screen.take(u.unread); ring != nil {
			ring()
		}
		u.unread = nil
	}
}

func (r *room) deliver(p call.Packet) {
	if p.To.Addr() == serverAddress.Addr() {
		r.air = append(r.air, r.server.Receive(r.now(), p).Packets...)
		return
	}
	for _, u := range r.users {
		if p.From.Addr() == serverAddress.Addr() && (u.uncovered || p.To.Addr() != u.address) {
			continue
		}
		if u.address != p.From.Addr() {
			u.take(u.handset.Receive(r.now(), p))
		}
	}
}

func (u *user) take(out call.Output) {
	for _, p := range out.Packets {
		if p.To.Addr() != serverAddress.Addr() {
			p.From = netip.AddrPortFrom(u.address, p.To.Port())
		} else if u.uncovered {
			continue
		}
		u.room.air = append(u.room.air, p)
	}
	u.unread = append(u.unread, out.Events...)
}

func (u *user) Do(c call.Command) {
	u.done = append(u.done, c.String())
	u.take(u.handset.Do(u.room.now(), c))
}

func (u *user) Events() <-chan call.Event { return nil }

func (u *user) Profile() *profile.Profile { return u.profile }

func (u *user) Snapshot() live.Snapshot {
	now := u.room.now()
	return live.Snapshot{Status: u.handset.Status(now), Now: now.Wall, Interface: "lo", Loopback: true, Fault: u.fault, Sound: u.sound}
}

// press sends each key, or run of letters, at a human pace.
func (u *user) press(names ...string) {
	for _, name := range names {
		u.screen.Update(screentest.Key(name))
		u.room.wait(400 * time.Millisecond)
	}
}

func (u *user) types(line string) { u.press(":", line, "enter") }

// resize returns the screen at another size, which it must fit.
func (u *user) resize(width, height int) string {
	u.room.t.Helper()
	u.screen.width, u.screen.height = width, height
	view := u.screen.View()
	screentest.Fits(u.room.t, view, width, height)
	return view
}

func (u *user) view() string { return ansi.Strip(u.screen.View()) }

func (u *user) sees(wants ...string) {
	u.room.t.Helper()
	screentest.Shows(u.room.t, u.screen.View(), wants...)
}

func (u *user) misses(unwanted string) {
	u.room.t.Helper()
	if strings.Contains(u.view(), unwanted) {
		u.room.t.Fatalf("%q is on the screen:\n%s", unwanted, u.view())
	}
}

func (u *user) did(want string) {
	u.room.t.Helper()
	if got := strings.Join(u.done, "; "); got != want {
		u.room.t.Fatalf("commands: got %q, want %q", got, want)
	}
}
