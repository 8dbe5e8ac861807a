package call_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/sdp"
)

const (
	ms    = time.Millisecond
	sec   = time.Second
	north = "sip:fire-north@example.org"
	epoch = 1797724800
)

var groupAddress = netip.MustParseAddr("239.255.0.1")

func id(name string) string { return "sip:" + name + "@example.org" }

// sample is how many rounds of a sweep to play: all n, or with -short a few.
func sample[T int | uint64](n T) T {
	if testing.Short() {
		return max(n/5, 2)
	}
	return n
}

// failer is what testing.T and rapid.T share.
type failer interface {
	Helper()
	Fatalf(string, ...any)
}

// world is a few handsets on simulated air, with all that they said and sent.
type world struct {
	*air.Air
	t      failer
	radios map[*air.Node]*radio
	log    []logLine
	// outsider sends hand-made frames.
	outsider *air.Node
	// server is given to the handsets that are added.
	server netip.AddrPort
	// ring too, with the keys of private calls.
	ring *keys.Ring
	// quiet makes the handsets that are added quiet: they have no events and play no voice.
	quiet bool
}

// logLine is an event, or with no kind what the test did. It is worded only when it is read.
type logLine struct {
	at                time.Duration
	who, text, clause string
	kind              call.EventKind
	from, to          call.State
}

func (l logLine) String() string {
	text := l.text
	if l.kind == call.EventState {
		text = fmt.Sprintf("%s > %s: %s", l.from, l.to, text)
	}
	if l.clause != "" {
		text += " [" + l.clause + "]"
	}
	if l.kind != "" {
		text = fmt.Sprintf("%-8s %s", l.kind, text)
	}
	return fmt.Sprintf("%8.3f %-6s %s", l.at.Seconds(), l.who, text)
}

// lines words the latest n lines of the log.
func (w *world) lines(n int) (lines []string) {
	for _, l := range w.log[max(len(w.log)-n, 0):] {
		lines = append(lines, l.String())
	}
	return lines
}

func (r *radio) note(text string) {
	r.w.log = append(r.w.log, logLine{at: r.w.Now(), who: r.name, text: text})
}

type radio struct {
	*air.Node
	w      *world
	name   string
	events []call.Event
	sent   []sentPacket
}

type sentPacket struct {
	call.Packet
	at time.Duration
}

type option func(*profile.Profile)

func newWorld(t failer) *world { return seededWorld(t, 1) }

func seededWorld(t failer, seed uint64) *world {
	w := &world{Air: air.New(seed, time.Unix(epoch, 0)), t: t, radios: map[*air.Node]*radio{}}
	w.outsider = &air.Node{Address: netip.MustParseAddr("127.0.0.99")}
	w.OnEvent = func(n *air.Node, e call.Event) {
		r := w.radios[n]
		r.events = append(r.events, e)
		w.log = append(w.log, logLine{at: w.Now(), who: r.name, text: e.Text, clause: e.Clause, kind: e.Kind, from: e.From, to: e.To})
	}
	w.OnSend = func(n *air.Node, p call.Packet) {
		if r := w.radios[n]; r != nil {
			r.sent = append(r.sent, sentPacket{p, w.Now()})
		}
	}
	return w
}

// add makes a handset with a profile's default rights.
func (w *world) add(name string, options ...option) *radio {
	p := profile.Builtin(id(name))
	p.User.Allow.CancelEmergency, p.User.Allow.CancelPeril, p.User.Allow.CancelPrivateEmergency = false, false, false
	for _, o := range options {
		o(p)
	}
	address := netip.AddrFrom4([4]byte{127, 0, 0, byte(2 + len(w.radios))})
	n, err := w.Add(call.Config{Profile: p, Keys: w.ring, Server: w.server, Address: address, Quiet: w.quiet})
	if err != nil {
		w.t.Fatalf("%v", err)
	}
	r := &radio{Node: n, w: w, name: name}
	w.radios[n] = r
	return r
}

func mayCancel(p *profile.Profile) {
	p.User.Allow.CancelEmergency, p.User.Allow.CancelPeril = true, true
}
func ackRequired(p *profile.Profile) { p.User.AckRequired = true }
func priority(n uint8) option        { return func(p *profile.Profile) { p.User.FloorPriority = n } }

func (w *world) fail(format string, args ...any) {
	w.t.Helper()
	w.t.Fatalf("%s\n%s", fmt.Sprintf(format, args...), strings.Join(w.lines(60), "\n"))
}

func equal[T comparable](w *world, what string, got, want T) {
	w.t.Helper()
	if got != want {
		w.fail("%s: got %v, want %v", what, got, want)
	}
}

func equalAll[T comparable](w *world, what string, got []T, want ...T) {
	w.t.Helper()
	if !slices.Equal(got, want) {
		w.fail("%s: got %v, want %v", what, got, want)
	}
}

// inject sends a hand-made message to the group and lets it arrive.
func (w *world) inject(m wire.Message) {
	w.t.Helper()
	w.injectBytes(netip.AddrPortFrom(groupAddress, wire.Port), w.encode(&m))
}

func (w *world) injectFloor(m floor.Message) {
	w.t.Helper()
	w.injectBytes(netip.AddrPortFrom(groupAddress, 16386), w.encode(&m))
}

func (w *world) encode(m interface{ Append([]byte) ([]byte, error) }) []byte {
	w.t.Helper()
	b, err := m.Append(nil)
	if err != nil {
		w.t.Fatalf("%v", err)
	}
	return b
}

func (w *world) injectBytes(to netip.AddrPort, b []byte) {
	w.Send(w.outsider, call.Packet{From: netip.AddrPortFrom(w.outsider.Address, to.Port()), To: to, Data: b, TTL: 255})
	w.Run(w.Delay)
}

// announcement is call 100, which zed started as the world began.
func announcement(t wire.CallType, user string, changed int64) wire.Message {
	return wire.Message{
		Type: wire.GroupCallAnnouncement, Group: north, CallID: 100, Originator: id("zed"),
		StartTime: epoch, Refresh: 10 * sec, SDP: groupSDP(groupAddress, 16384),
		CallType: t, LastChangeUser: id(user), LastChangeTime: changed,
	}
}

func groupSDP(address netip.Addr, port uint16) string {
	return sdp.Session{
		ID: 1, Origin: netip.MustParseAddr("127.0.0.99"), Address: address, AudioPort: port, FloorPort: port + 2,
		AMRWB: true, PayloadType: 99, Queueing: true,
	}.String()
}

func endOf(t wire.Type, user string, changed int64) wire.Message {
	return wire.Message{Type: t, Group: north, CallID: 100, Originator: id("zed"), LastChangeUser: id(user), LastChangeTime: changed}
}

// drop keeps the named messages from a receiver, or from all if to is nil.
func (w *world) drop(to *radio, names ...string) {
	w.Blocks = func(_, n *air.Node, p call.Packet) bool {
		return (to == nil || n == to.Node) && slices.Contains(names, nameOf(p))
	}
}

func nameOf(p call.Packet) string {
	return call.Identify(p, wire.Port).Name
}

// do gives commands, and no time passes.
func (r *radio) do(lines ...string) {
	r.w.t.Helper()
	for _, line := range lines {
		c, err := call.ParseCommand(line)
		if err != nil {
			r.w.t.Fatalf("%v", err)
		}
		r.note("> " + line)
		r.w.Do(r.Node, c)
	}
}

// then gives each command and lets half a second pass after it.
func (r *radio) then(lines ...string) {
	r.w.t.Helper()
	for _, line := range lines {
		r.do(line)
		r.w.Run(500 * ms)
	}
}

func (r *radio) status() call.Status { return r.w.Status(r.Node) }

// is checks that some machine is in each of the states. The floor is that of
// the call that PTT goes to.
func (r *radio) is(states ...call.State) {
	r.w.t.Helper()
	s := r.status()
	have := []call.State{s.CallState, s.TypeState, s.AlertState}
	floorState := s.FloorState
	if len(s.PrivateCalls) == 0 {
		have = append(have, "P0")
	}
	for _, p := range s.PrivateCalls {
		have = append(have, p.CallState, p.TypeState)
		if p.Selected {
			floorState = p.FloorState
		}
	}
	if len(s.Broadcasts) == 0 {
		have = append(have, "B1")
	}
	for _, b := range s.Broadcasts {
		have = append(have, b.CallState)
		if b.Selected {
			floorState = b.FloorState
		}
	}
	have = append(have, floorState)
	for _, want := range states {
		if !slices.Contains(have, want) {
			r.w.fail("%s is in %v, want %s", r.name, have, want)
		}
	}
}

// left is the time left on a timer, or -1 if it does not run.
func (r *radio) left(name profile.Timer) time.Duration {
	s := r.status()
	for _, t := range s.AllTimers() {
		if t.Name == name {
			return t.Left
		}
	}
	return -1
}

// said returns the latest event of a kind that contains the words.
func (r *radio) said(kind call.EventKind, words string) call.Event {
	r.w.t.Helper()
	for _, e := range slices.Backward(r.events) {
		if e.Kind == kind && strings.Contains(e.Text, words) {
			return e
		}
	}
	r.w.fail("%s has no %s event with %q", r.name, kind, words)
	return call.Event{}
}

func (r *radio) findsNothing() {
	r.w.t.Helper()
	for _, e := range r.events {
		if e.Kind == call.EventFinding {
			r.w.fail("%s finds: %s", r.name, e.Text)
		}
	}
}

func (r *radio) packets(name string) []sentPacket {
	return slices.DeleteFunc(slices.Clone(r.sent), func(p sentPacket) bool { return nameOf(p.Packet) != name })
}

// spacing gives the times of the named frames, from the first of them.
func (r *radio) spacing(name string) []time.Duration {
	var times []time.Duration
	packets := r.packets(name)
	for _, p := range packets {
		times = append(times, p.at-packets[0].at)
	}
	return times
}

// last decodes the latest MONP message of a type that the handset sent.
func (r *radio) last(t wire.Type) wire.Message {
	r.w.t.Helper()
	m, err := wire.Decode(r.lastPacket(t.String()).Data)
	if err != nil {
		r.w.fail("%v", err)
	}
	return m
}

func (r *radio) lastFloor(t floor.Type) floor.Message {
	r.w.t.Helper()
	m, _ := floor.Decode(r.lastPacket(t.String()).Data)
	return m[0]
}

func (r *radio) lastPacket(name string) sentPacket {
	r.w.t.Helper()
	for _, p := range slices.Backward(r.sent) {
		if nameOf(p.Packet) == name {
			return p
		}
	}
	r.w.fail("%s sent no %s", r.name, name)
	return sentPacket{}
}

func (r *radio) sentCount(t fmt.Stringer, want int) {
	r.w.t.Helper()
	equal(r.w, fmt.Sprintf("%s frames from %s", t, r.name), len(r.packets(t.String())), want)
}

// team makes handsets that are all in the first one's call, with the floor free.
func (w *world) team(names ...string) []*radio {
	var radios []*radio
	for _, name := range names {
		radios = append(radios, w.add(name))
	}
	radios[0].then("call")
	for _, r := range radios {
		r.sent = nil
	}
	return radios
}
