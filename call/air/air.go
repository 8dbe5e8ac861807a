// Package air runs any number of handsets on a virtual clock and carries their
// encoded packets between them. The same seed gives the same run.
package air

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
)

// Conditions are what the air does to each packet on its way to each receiver.
type Conditions struct {
	// Loss and Duplicate are probabilities, from 0 to 1.
	Loss, Duplicate float64
	// A packet takes Delay and up to Jitter more, so jitter reorders.
	Delay, Jitter time.Duration
}

// Node is a handset or a server on the air.
type Node struct {
	Address netip.Addr
	// Skew is how far the handset's wall clock is ahead.
	Skew time.Duration
	// Side is the node's partition: only nodes on one side hear each other.
	Side int
	// NoCoverage keeps a handset and the servers from hearing each other. It
	// still hears the other handsets.
	NoCoverage bool

	// A simulated node has a handset or a server.
	handset *call.Handset
	server  machine
	// quiet handsets share one reading of a packet, by their port of MONP.
	quiet bool
	port  uint16
	// remote takes the packets of a node whose handset is elsewhere.
	remote    func(call.Packet)
	endpoints []netip.AddrPort
	// wake is the time of the node's entry in the agenda.
	wake time.Duration
}

const never = time.Duration(math.MaxInt64)

// Air is the medium and the clock.
type Air struct {
	Conditions
	// WorkTime is how long a handset takes to seal or open a key.
	WorkTime time.Duration
	// OnEvent and OnSend, if set, see every event and every packet sent. They
	// must not call back into the Air.
	OnEvent func(*Node, call.Event)
	OnSend  func(*Node, call.Packet)
	// OnVoice, if set, hears what each handset does.
	OnVoice func(*Node, call.Voice)
	// OnDeliver, if set, sees each arrival of the nth packet sent, from 0.
	OnDeliver func(to *Node, nth int)
	// Blocks, if set, can keep one packet from one receiver.
	Blocks func(from, to *Node, p call.Packet) bool

	now        call.Instant
	epoch      time.Time
	rand       *rand.Rand
	agenda     agenda
	listeners  map[netip.AddrPort][]*Node
	remotes    []*Node
	sent       int
	deliveries uint64
}

// New makes lossless air with 1 ms of delay and a WorkTime of 20 ms, whose wall
// clock starts at epoch.
func New(seed uint64, epoch time.Time) *Air {
	return &Air{
		Conditions: Conditions{Delay: time.Millisecond},
		WorkTime:   20 * time.Millisecond,
		now:        call.Instant{Wall: epoch}, epoch: epoch,
		rand:      rand.New(rand.NewPCG(seed, 0)),
		listeners: map[netip.AddrPort][]*Node{},
	}
}

// Add puts a new handset on the air, with a seed drawn from the air's. Its
// Secrets follow from that too, unless they are set: they must be if its
// packets reach a real network.
func (a *Air) Add(c call.Config) (*Node, error) {
	c.Seed = a.rand.Uint64()
	if c.Secrets == nil {
		c.Secrets = rand.NewChaCha8(sha256.Sum256(binary.BigEndian.AppendUint64(nil, c.Seed)))
	}
	h, err := call.New(c)
	if err != nil {
		return nil, err
	}
	n := &Node{Address: c.Address, handset: h, quiet: c.Quiet, port: c.Profile.Network.Port, wake: never}
	a.tune(n)
	return n, nil
}

// AddRemote stands in for a handset that is not simulated. It is given every
// multicast packet and those for its address, and speaks through Send.
func (a *Air) AddRemote(address netip.Addr, receive func(call.Packet)) *Node {
	n := &Node{Address: address, remote: receive}
	a.remotes = append(a.remotes, n)
	return n
}

// Next is when the air may next have something to do.
func (a *Air) Next() (time.Duration, bool) {
	if len(a.agenda.entries) == 0 {
		return 0, false
	}
	return a.agenda.entries[0].at, true
}

// Now is the virtual time since the start.
func (a *Air) Now() time.Duration { return a.now.Mono }

// Deliveries counts the packets that have reached a handset.
func (a *Air) Deliveries() uint64 { return a.deliveries }

// Do gives a handset a command.
func (a *Air) Do(n *Node, c call.Command) { a.settle(n, n.handset.Do(a.clock(n), c)) }

// Status is a handset's state now.
func (a *Air) Status(n *Node) call.Status { return n.handset.Status(a.clock(n)) }

// Send transmits a packet from where a node is, as its handset would.
func (a *Air) Send(n *Node, p call.Packet) {
	if a.OnSend != nil {
		a.OnSend(n, p)
	}
	a.agenda.add(entry{at: a.now.Mono + a.Delay, from: n, packet: &flight{Packet: p, nth: a.sent}})
	a.sent++
}

// Run lets time pass.
func (a *Air) Run(d time.Duration) {
	end := a.now.Mono + d
	for a.Step(end) {
	}
}

// Step does the next thing that is due by the time limit. If there is none it
// moves the clock to the limit and returns false.
func (a *Air) Step(limit time.Duration) bool {
	e, ok := a.agenda.take(limit)
	if !ok {
		a.setTime(max(limit, a.now.Mono))
		return false
	}
	a.setTime(e.at)
	switch {
	case e.work != nil:
		e.work.Run()
		a.settle(e.to, e.to.handset.Worked(a.clock(e.to), *e.work))
	case e.packet == nil:
		if e.to.wake == e.at {
			e.to.wake = never
			a.settle(e.to, e.to.machine().Advance(a.clock(e.to)))
		}
	case e.to != nil:
		a.deliver(e.to, e.packet)
	default:
		a.spread(e.from, e.packet)
	}
	return true
}

func (a *Air) setTime(t time.Duration) { a.now = call.Instant{Mono: t, Wall: a.epoch.Add(t)} }

func (a *Air) clock(n *Node) call.Instant {
	if n.Skew == 0 {
		return a.now
	}
	return call.Instant{Mono: a.now.Mono, Wall: a.now.Wall.Add(n.Skew)}
}

// spread offers a packet to all who listen. One entry in the agenda serves
// them all, unless jitter sets them apart.
func (a *Air) spread(from *Node, p *flight) {
	for _, n := range a.listeners[p.To] {
		a.offer(from, n, p)
	}
	for _, n := range a.remotes {
		if to := p.To.Addr(); to.IsMulticast() || to.WithZone("") == n.Address.WithZone("") {
			a.offer(from, n, p)
		}
	}
}

func (a *Air) offer(from, n *Node, p *flight) {
	if n == from || n.Side != from.Side || uncovered(from, n) || a.Blocks != nil && a.Blocks(from, n, p.Packet) || a.chance(a.Loss) {
		return
	}
	a.arrive(n, p)
	if a.chance(a.Duplicate) {
		a.arrive(n, p)
	}
}

func (a *Air) chance(p float64) bool { return p > 0 && a.rand.Float64() < p }

func (a *Air) arrive(n *Node, p *flight) {
	if a.Jitter <= 0 {
		a.deliver(n, p)
		return
	}
	a.agenda.add(entry{at: a.now.Mono + time.Duration(a.rand.Int64N(int64(a.Jitter))), to: n, packet: p})
}

func (a *Air) deliver(n *Node, p *flight) {
	a.deliveries++
	if a.OnDeliver != nil {
		a.OnDeliver(n, p.nth)
	}
	if n.remote != nil {
		n.remote(p.Packet)
		return
	}
	if !n.quiet {
		a.settle(n, n.machine().Receive(a.clock(n), p.Packet))
		return
	}
	if p.frame == nil {
		p.frame = new(call.Identify(p.Packet, n.port))
	}
	a.settle(n, n.handset.ReceiveFrame(a.clock(n), p.frame))
}

// settle carries out what a node's step yielded.
func (a *Air) settle(n *Node, out call.Output) {
	if n.handset != nil && &n.handset.Endpoints()[0] != &n.endpoints[0] {
		a.tune(n)
	}
	// Each packet goes out at its sent event, so that watchers see cause before
	// effect. Voice has no event, and keeps its place among the packets.
	packets := out.Packets
	for _, e := range out.Events {
		for due := e.Kind == call.EventSent; due && len(packets) > 0; packets = packets[1:] {
			a.Send(n, packets[0])
			due = !carries(e.Frame, packets[0])
		}
		if a.OnEvent != nil {
			a.OnEvent(n, e)
		}
	}
	for _, p := range packets {
		a.Send(n, p)
	}
	if a.OnVoice != nil {
		for _, v := range out.Voice {
			a.OnVoice(n, v)
		}
	}
	if n.handset != nil {
		if w, ok := n.handset.Work(); ok {
			a.agenda.add(entry{at: a.now.Mono + max(a.WorkTime, 0), to: n, work: new(w)})
		}
	}
	// A deadline that moves later, as T203 does with each voice packet, keeps
	// its old entry: waking early is harmless and far cheaper than the agenda.
	if at, ok := n.machine().Deadline(); ok && at < n.wake {
		n.wake = at
		a.agenda.add(entry{at: at, to: n})
	}
}

// carries reports whether the frame is that packet. One of signalling may be
// a copy, with its secrets overwritten.
func carries(f *call.Frame, p call.Packet) bool {
	if f.Protocol == call.SIP || f.Protocol == call.MONP && f.Decoded().SDP != nil {
		return f.To == p.To && len(f.Data) == len(p.Data)
	}
	return &p.Data[0] == &f.Data[0]
}

// tune follows a change in the addresses that a node listens on.
func (a *Air) tune(n *Node) {
	now := n.handset.Endpoints()
	for _, e := range n.endpoints {
		if !slices.Contains(now, e) {
			// A copy, because spread may be going through the list.
			a.listeners[e] = slices.DeleteFunc(slices.Clone(a.listeners[e]), func(o *Node) bool { return o == n })
		}
	}
	for _, e := range now {
		if !slices.Contains(n.endpoints, e) {
			a.listeners[e] = append(a.listeners[e], n)
		}
	}
	n.endpoints = now
}
