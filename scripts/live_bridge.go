package scripts

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/wire/udp"
)

const (
	// maxEndpoints bounds the sockets that SDP can make one link open.
	maxEndpoints = 128
	// maxWaiting bounds the frames that the play has yet to take.
	maxWaiting = 1 << 14
)

// bridge joins the air to real sockets. Only the device's frames come in.
type bridge struct {
	// stations[0] listens to the groups for all. byRole has nil for the device.
	stations, byRole []*station
	device           netip.Addr
	port             uint16
	// lastSignal is when the device was last sent anything but voice.
	lastSignal time.Time
	note       func(string)
	onFrame    func(time.Time, call.Frame)
	err        error

	ready   chan struct{}
	stop    chan struct{}
	readers sync.WaitGroup

	// mu guards the links and what follows.
	mu       sync.Mutex
	sorter   *trace.Sorter
	arrivals []arrival
	stranger netip.Addr
	readErr  error
}

// station is one of our addresses.
type station struct {
	*udp.Link
	endpoints []netip.AddrPort
}

type arrival struct {
	frame call.Frame
	at    time.Time
}

// openBridge gives each of our roles an address. It listens to nothing yet.
func openBridge(l *Live, s *Scenario) (*bridge, error) {
	network := l.profile().Network
	b := &bridge{
		device: l.DeviceAddress.Unmap().WithZone(""), port: network.Port, sorter: trace.NewSorter(network.Port), byRole: make([]*station, len(s.roles)),
		ready: make(chan struct{}, 1), stop: make(chan struct{}), onFrame: l.OnFrame,
	}
	o := udp.Options{Interface: l.Interface, Address: l.Address, IPv6: l.groups()[0].Address.Is6()}
	if l.Profile != nil && (l.Interface == "" || network.Interface == "" || l.Interface == network.Interface) {
		o.Interface = cmp.Or(o.Interface, network.Interface)
		if network.Address != b.device { // the profile may be the device's own
			o.Address = cmp.Or(o.Address, network.Address)
		}
	}
	last, err := b.open(o)
	if err == nil && !last.Loopback() && l.Interface == "" {
		err = fmt.Errorf("scenarios put emergency calls on the air; to do that on %[1]s, say --interface %[1]s", last.Interface())
	}
	for i := range s.roles {
		if err == nil && i != s.device {
			if last.Exclusive() && slices.Contains(b.byRole, last) {
				last, err = b.open(udp.Options{Interface: last.Interface()})
			}
			b.byRole[i] = last
		}
	}
	if err == nil && b.device.IsValid() {
		err = b.checkDevice()
	}
	if err != nil {
		b.close()
		return nil, err
	}
	return b, nil
}

func (b *bridge) open(o udp.Options) (*station, error) {
	link, err := udp.Open(o)
	if err == nil && link.Exclusive() && !o.Address.IsValid() && link.Address() == b.device {
		defer link.Close() // held meanwhile, so that the next is another
		link, err = udp.Open(o)
	}
	if err != nil {
		return nil, err
	}
	link.SetGuard(crash.Guard)
	s := &station{Link: link}
	b.stations = append(b.stations, s)
	return s, nil
}

func (b *bridge) checkDevice() error {
	switch first := b.stations[0]; {
	case b.device.IsMulticast() || b.device.IsUnspecified():
		return fmt.Errorf("%s cannot be the device's own address", b.device)
	case b.device.Is4() != first.Address().Is4():
		return fmt.Errorf("the device's address, %s, and ours, %s, are of different IP versions", b.device, first.Address())
	case b.station(b.device) != nil:
		return fmt.Errorf("the device's address, %s, is ours too, so its frames cannot be told apart; give it another", b.device)
	case b.device.IsLoopback() != first.Loopback():
		return fmt.Errorf("a device at %s cannot be reached on %s; name its network with --interface", b.device, first.Interface())
	}
	return nil
}

func (b *bridge) address(role int) netip.Addr {
	if s := b.byRole[role]; s != nil {
		return s.Address()
	}
	return b.device
}

// station is the one with the address, or nil.
func (b *bridge) station(a netip.Addr) *station {
	for _, s := range b.stations {
		if s.Address() == a.WithZone("") {
			return s
		}
	}
	return nil
}

// listen opens what an idle handset listens on. The rest follows from SDP.
func (b *bridge) listen(groups []profile.Group) error {
	first := b.stations[0]
	for _, g := range groups {
		for _, port := range []uint16{b.port, g.MediaPort, g.FloorPort} {
			first.endpoints = append(first.endpoints, netip.AddrPortFrom(g.Address, port))
		}
	}
	for _, s := range b.stations {
		s.endpoints = append(s.endpoints, netip.AddrPortFrom(s.Address(), b.port))
		if err := s.Listen(s.endpoints); err != nil {
			return err
		}
		b.readers.Go(func() { b.read(s) })
	}
	return nil
}

// read takes frames as they come, whatever the play is busy with.
func (b *bridge) read(s *station) {
	for {
		select {
		case <-b.stop:
			return
		case <-s.Ready():
		}
		b.mu.Lock()
		b.receive(s)
		b.mu.Unlock()
	}
}

// receive reports whether it took a datagram, anyone's.
func (b *bridge) receive(s *station) bool {
	d, ok, err := s.Receive()
	switch from := d.From.Addr(); {
	case err != nil:
		b.readErr = err
	case !ok || b.station(from) != nil:
		return from.IsValid()
	case from != b.device:
		b.stranger = from
		b.record(s.Arrived(), b.sorter.Identify(call.Packet(d)))
		return true
	case len(b.arrivals) == maxWaiting:
		b.readErr = fmt.Errorf("the device at %s sends faster than its frames can be judged", from)
	default:
		a := arrival{b.sorter.Identify(call.Packet(d)), s.Arrived()}
		b.arrivals = append(b.arrivals, a)
		b.record(a.at, a.frame)
	}
	select {
	case b.ready <- struct{}{}:
	default:
	}
	return ok
}

// collect takes every frame of the device up to the time that it returns.
func (b *bridge) collect() ([]arrival, time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	// After a stall the play may wake before the readers do, and must not time
	// out on a frame that waits in a socket.
	for _, s := range b.stations {
		for n := 0; n < maxWaiting && b.receive(s); n++ {
		}
	}
	taken := b.arrivals
	slices.SortStableFunc(taken, func(x, y arrival) int { return x.at.Compare(y.at) })
	b.arrivals, b.err = nil, cmp.Or(b.err, b.readErr)
	for _, a := range taken {
		b.follow(&a.frame)
	}
	return taken, time.Now()
}

// transmit puts a packet on the wire from its sender's own address.
func (b *bridge) transmit(p call.Packet) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f := b.sorter.Identify(p)
	b.follow(&f)
	if f.Protocol != call.RTP {
		b.lastSignal = time.Now()
	}
	s, at := cmp.Or(b.station(p.From.Addr()), b.stations[0]), time.Now()
	if err := s.Send(udp.Datagram(p)); err != nil {
		b.err = cmp.Or(b.err, err)
		return
	}
	f.From, f.TTL = netip.AddrPortFrom(s.Address(), p.From.Port()), cmp.Or(p.TTL, 255) // as the link sent it
	b.record(at, f)
}

func (b *bridge) record(at time.Time, f call.Frame) {
	if b.onFrame != nil {
		b.onFrame(at, f)
	}
}

// follow listens where a frame's SDP says that media will go. A handset's
// endpoints all come about that way, and so do an outsider's.
func (b *bridge) follow(f *call.Frame) {
	d := f.Decoded().SDP
	if f.Protocol != call.MONP || d == nil {
		return
	}
	s := b.station(d.Address)
	if d.Address.IsMulticast() {
		s = b.stations[0]
	}
	if s == nil {
		return
	}
	for _, port := range []uint16{d.AudioPort, d.FloorPort} {
		at := netip.AddrPortFrom(d.Address, port)
		if port == 0 || slices.Contains(s.endpoints, at) {
			continue
		}
		if len(s.endpoints) == maxEndpoints {
			b.note("media on further ports: too many are open")
		} else if err := s.Listen(append(s.endpoints, at)); err != nil {
			b.note("media: " + err.Error())
		} else {
			s.endpoints = append(s.endpoints, at)
		}
	}
}

// absence helps to find a device that was never heard.
func (b *bridge) absence() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	text := fmt.Sprintf("nothing came from the device at %s on %s", b.device, b.stations[0].Interface())
	if b.stranger.IsValid() {
		text += fmt.Sprintf(", but frames came from %s", b.stranger)
	}
	return text
}

func (b *bridge) close() {
	close(b.stop)
	b.readers.Wait()
	for _, s := range b.stations {
		s.Close()
	}
}
