package scripts

import (
	"crypto/rand"
	"maps"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
)

// stage is what differs between simulated air and a live run.
type stage struct {
	epoch  time.Time
	port   uint16
	groups []profile.Group
	// ring, if set, has the keys of every role.
	ring *keys.Ring
	// place gives a role its user ID and address.
	place func(role int) (string, netip.Addr)
	// adjust, if set, fits a role's profile to the network.
	adjust func(role int, p *profile.Profile)
	// tolerance is how far a gap between frames may be from what is expected,
	// and patience how much longer than "within" anything may take.
	tolerance func(gap time.Duration) time.Duration
	patience  time.Duration

	// transmit and command are set if the device's role is an outside handset.
	transmit func(call.Packet)
	command  func(*Play, call.Command) *waiting
}

// simulated starts at a fixed moment, so that transcripts repeat.
func simulated(s *Scenario) stage {
	return stage{
		epoch: firstEpoch, port: wire.Port, groups: groups,
		place: func(i int) (string, netip.Addr) {
			return simulatedID(s.roles[i].name), netip.AddrFrom4([4]byte{127, 0, byte(i / 250), byte(2 + i%250)})
		},
		tolerance: func(time.Duration) time.Duration { return 0 },
	}
}

func simulatedID(name string) string { return "sip:" + name + "@example.org" }

// cast puts every role on the air. Each has all the others as contacts.
func (p *Play) cast() error {
	s := p.scenario
	contacts := make([]profile.Contact, len(s.roles))
	for i, r := range s.roles {
		id, address := p.stage.place(i)
		contacts[i] = profile.Contact{Name: r.name, ID: id, Address: address}
		p.ids = append(p.ids, id)
	}
	rings, onlooker, err := p.rings()
	if err != nil {
		return err
	}
	seen := p.stage.groups
	if slices.ContainsFunc(s.roles, func(r role) bool { return r.keys.group == right }) {
		seen = withKeys(seen, right)
	}
	p.sorter.UseKeys(&profile.Profile{Groups: seen, Contacts: contacts}, onlooker)
	var base *profile.Profile
	for i, r := range s.roles {
		// A crowd shares its settings, which are then parsed once.
		if i == 0 || !maps.Equal(r.settings, s.roles[i-1].settings) {
			if base, err = profile.Parse(s.File, []byte(profileText("sip:x", p.stage.groups, r.settings))); err != nil {
				return err
			}
		}
		own := *base
		own.User.ID, own.Contacts, own.Network.Port = p.ids[i], contacts, p.stage.port
		if r.keys.group != "" {
			own.Groups = withKeys(own.Groups, r.keys.group)
		}
		if s.server >= 0 {
			own.Server.Address, own.Server.URI = serverAt(contacts[s.server]).String(), profile.Builtin("").Server.URI
		}
		if p.stage.adjust != nil {
			p.stage.adjust(i, &own)
		}
		node, err := p.enter(i, &own, rings[i])
		if err != nil {
			return err
		}
		p.nodes, p.profiles, p.roleOf[node] = append(p.nodes, node), append(p.profiles, &own), i
	}
	return nil
}

func (p *Play) enter(i int, own *profile.Profile, ring *keys.Ring) (*air.Node, error) {
	address := own.Contacts[i].Address
	switch {
	case i == p.remote:
		return p.air.AddRemote(address, p.stage.transmit), nil
	case i == p.scenario.server:
		return p.air.AddServerWithKeys(own, ring, address)
	case p.scenario.roles[i].outsider:
		return p.air.AddRemote(address, func(call.Packet) {}), nil
	}
	c := call.Config{Profile: own, Keys: ring, Address: address, SSRC: p.scenario.roles[i].ssrc, Quiet: !p.observed()}
	if p.stage.transmit != nil {
		c.Secrets = rand.Reader // a seed that is run again would repeat its nonces on the air
	}
	if server, ok := p.scenario.Server(); ok {
		c.Server = serverAt(own.Contacts[server])
	}
	return p.air.Add(c)
}

func serverAt(c profile.Contact) netip.AddrPort { return netip.AddrPortFrom(c.Address, air.SIPPort) }
