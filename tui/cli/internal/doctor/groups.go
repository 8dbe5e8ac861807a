package doctor

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/udp"
)

const (
	// greeting starts as no MONP message, RTP or RTCP packet does.
	greeting = "talkaround doctor"
	// echoPatience is how long the machine may take to hear itself.
	echoPatience = time.Second
)

func label(g profile.Group) string { return fmt.Sprintf("%s (%s)", g.Name, g.Address) }

// checkJoining joins on a port of its own, so that a port that is taken does
// not pass for a group that cannot be joined.
func (e *exam) checkJoining() {
	if e.link == nil {
		e.skip("there is no interface to use")
		return
	}
	if err := e.choosePort(); err != nil {
		e.fail("cannot get a UDP port: "+err.Error(), "close programs that hold many, or allow this one to use the network")
		return
	}
	for _, g := range e.Profile.Groups {
		if err := e.tryListening(netip.AddrPortFrom(g.Address, e.port)); err != nil {
			e.fail(label(g)+": "+err.Error(),
				"use an address of the group's IP version; on Linux, see that the sysctl net.ipv4.igmp_max_memberships is above 0")
			continue
		}
		e.joined = append(e.joined, g)
		e.pass(label(g))
	}
}

// choosePort takes a free port that no handset with this profile listens on.
func (e *exam) choosePort() error {
	const tries = 16
	reserved := map[uint16]bool{wire.Port: true}
	for _, u := range e.uses(e.Profile.Groups) {
		reserved[u.at.Port()] = true
	}
	for range tries {
		conn, err := net.ListenUDP("udp", nil)
		if err != nil {
			return err
		}
		e.port = conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()
		conn.Close()
		if !reserved[e.port] {
			return nil
		}
	}
	return errors.New("only the handset's own are free")
}

// tryListening lets go at once: a handset that shares the port must miss nothing.
func (e *exam) tryListening(at netip.AddrPort) error {
	return errors.Join(e.link.Listen([]netip.AddrPort{at}), e.link.Listen(nil))
}

func (e *exam) checkHearing() {
	if len(e.joined) == 0 {
		e.skip("no group was joined")
	}
	for _, g := range e.joined {
		if err := e.hearSelf(netip.AddrPortFrom(g.Address, e.port)); err != nil {
			e.fail(label(g)+": "+err.Error(),
				fmt.Sprintf("see that %s carries multicast, and let the firewall pass UDP to %s, in and out", e.link.Interface(), g.Address))
		} else {
			e.pass(label(g) + " hears itself")
		}
	}
}

func (e *exam) hearSelf(at netip.AddrPort) error {
	if err := e.link.Listen([]netip.AddrPort{at}); err != nil {
		return err
	}
	before := e.link.Echoes()
	if err := e.link.Send(udp.Datagram{To: at, From: netip.AddrPortFrom(e.link.Address(), e.port), Data: []byte(greeting), TTL: 1}); err != nil {
		return err
	}
	for late := time.After(echoPatience); e.link.Echoes() == before; {
		gaveUp := false
		select {
		case <-e.link.Ready():
		case <-late:
			gaveUp = true // but look once more: a busy host may have held us up
		}
		if _, _, err := e.link.Receive(); err != nil {
			return err
		}
		if gaveUp && e.link.Echoes() == before {
			return errors.New("a datagram was sent, and did not come back")
		}
	}
	return nil
}
