package live

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/call/keys"
	"talkaround/call/sound"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/udp"
)

// Options say which handset to put on the air. The zero value is the built-in
// profile on loopback, with an identity and an address of its own.
type Options struct {
	// Profile, if nil, is the built-in one.
	Profile *profile.Profile
	// User, Interface and Address, where set, replace the profile's.
	User      string
	Interface string
	Address   netip.Addr
	// Group, if set, is the ID of the only group of the profile to take part in.
	Group string
	// Log names a file to which every event is appended as a JSON line.
	Log string
	// Capture names a new pcapng file for every frame sent or received.
	Capture string
	// Record names a folder for an .awb file of each talk burst heard.
	Record string
	// Sound uses the microphone and the speaker; without it no device is touched.
	Sound bool
	// Echo starts in echo mode, whatever the profile says.
	Echo bool
	// ServerOnly hears nothing but SIP, so that no off-network call is answered.
	ServerOnly bool
}

// Open loads the profile's keys, opens the sockets and starts the handset. The caller must Close it.
func Open(o Options) (*Radio, error) {
	p, err := o.profile()
	if err != nil {
		return nil, err
	}
	ring, err := keys.Load(p)
	if err != nil {
		return nil, err
	}
	link, err := udp.Open(udp.Options{
		Interface: p.Network.Interface,
		Address:   p.Network.Address,
		IPv6:      p.Groups[0].Address.Is6(),
	})
	if err != nil {
		return nil, err
	}
	p.Network.Interface, p.Network.Address = link.Interface(), link.Address()
	p.User.ID = cmp.Or(p.User.ID, identity(link))
	link.SetGuard(crash.Guard)
	var d *driver
	moves, err := takePorts(p, link)
	if err == nil {
		d, err = newDriver(p, ring, link, o)
	}
	if err != nil {
		link.Close()
		return nil, err
	}
	s := d.snapshot(d.now())
	d.publish(call.Event{Time: s.Now, Kind: call.EventReady, Text: readyText(s, p.Source == ""), Status: &s.Status}, true)
	for _, text := range append(moves, keyWarnings(p, ring, s.Now)...) {
		d.report(call.Event{Kind: call.EventNotice, Text: wire.Printable(text)})
	}
	if p.Server.TokenFile != "" {
		go d.watchToken()
	}
	go d.run()
	return d.Radio, nil
}

// keyWarnings does not stop the handset, whose group calls may be all that is needed.
func keyWarnings(p *profile.Profile, ring *keys.Ring, now time.Time) []string {
	warnings := ring.Warnings()
	if _, err := ring.Until(p.User.ID, now); err != nil && p.Keys.Folder != "" {
		warnings = append(warnings, "no encrypted private call can be made or taken: "+err.Error())
	}
	return warnings
}

// profile is a copy of the profile with the options applied. The built-in one
// has no user ID yet, because that follows from the address.
func (o Options) profile() (*profile.Profile, error) {
	p := *cmp.Or(o.Profile, profile.Builtin(""))
	if o.User != "" {
		if err := profile.CheckID(o.User); err != nil {
			return nil, fmt.Errorf("user ID: %w", err)
		}
		p.User.ID = o.User
	}
	p.Network.Interface = cmp.Or(o.Interface, p.Network.Interface)
	p.Network.Address = cmp.Or(o.Address, p.Network.Address)
	p.Voice.Echo = p.Voice.Echo || o.Echo
	if o.Group != "" {
		p.Groups = slices.DeleteFunc(slices.Clone(p.Groups), func(g profile.Group) bool { return g.ID != o.Group })
	}
	if len(p.Groups) == 0 {
		return nil, fmt.Errorf("the profile has no group %q", o.Group)
	}
	return &p, nil
}

// identity names a handset that has no name. Two members with one ID would take
// each other's frames for their own, so a short name needs a claimed address.
func identity(link *udp.Link) string {
	a := link.Address().AsSlice()
	n := a[len(a)-1]
	if link.Exclusive() && a[1] == 0 && a[2] == 0 {
		return fmt.Sprintf("sip:unit-%d@example.org", n)
	}
	return fmt.Sprintf("sip:unit-%d-%06x@example.org", n, rand.N(1<<24))
}

func newDriver(p *profile.Profile, ring *keys.Ring, link *udp.Link, o Options) (*driver, error) {
	server := literalServer(p, link.Address())
	handset, err := call.New(call.Config{Profile: p, Keys: ring, Address: link.Address(), Server: server, Seed: rand.Uint64()})
	if err != nil {
		return nil, err
	}
	r := &Radio{
		profile:  p,
		loadClip: sound.LoadClip,
		journal:  newJournal(p),
		asks:     make(chan chan Snapshot),
		stopped:  make(chan struct{}),
	}
	d := &driver{
		Radio: r, handset: handset, link: link, clock: clock{time.Now()}, serverOnly: o.ServerOnly,
		uplink: uplink{server: server, named: p.Server.Address != "" && !server.IsValid()},
		worked: make(chan call.Work, 1), tokens: make(chan token),
	}
	d.turn.Lock()
	link.OnArrival(d.receiveAtOnce)
	d.endpoints = slices.Clone(d.wanted())
	if err := link.Listen(d.endpoints); err != nil {
		return nil, err
	}
	if err := r.openFiles(o); err != nil {
		return nil, err
	}
	if o.Sound {
		r.startSound()
	}
	d.uplink.openStreams(p.Server, link)
	handset.AllowStreams()
	handset.SetLink(network{d})
	return d, nil
}

func readyText(s Snapshot, builtin bool) string {
	text := fmt.Sprintf("%s is listening on %s at %s", s.User, s.Interface, s.Address)
	if builtin {
		text += " with the built-in profile"
	}
	if s.Loopback {
		text += "; on loopback, only handsets on this machine can hear it"
	}
	return wire.Printable(text)
}
