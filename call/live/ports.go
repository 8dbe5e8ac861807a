package live

import (
	"errors"
	"fmt"

	"talkaround/profile"
	"talkaround/wire/udp"
)

// Spare ports lie below those that systems hand out. By the profile's plan, no call
// uses the ports that Claim holds.
const firstSpare, lastSpare = 24000, 28000

// takePorts moves SIP and the media of private calls to spare ports if the
// profile's are in use, as they are when handsets share an address. It tells of each move.
func takePorts(p *profile.Profile, link *udp.Link) (moves []string, err error) {
	take := func(what string, first *uint16, last func() uint16) {
		was, size := *first, int(last()-*first)+1
		for next := firstSpare; !link.Claim(*first, last()); next += 4 {
			if next+size > lastSpare {
				err = errors.Join(err, fmt.Errorf("no free ports were found for %s", what))
				return
			}
			*first = uint16(next)
		}
		if *first != was {
			moves = append(moves, fmt.Sprintf("%s use the ports from %d, because those from %d are in use at %s", what, *first, was, link.Address()))
		}
	}
	take("private calls", &p.Private.MediaPort, func() uint16 {
		_, floor := p.Private.Ports(p.Private.MaxCalls - 1)
		return floor
	})
	if p.Server.Address != "" {
		take("SIP and calls through the server", &p.Server.LocalPort, func() uint16 {
			_, floor := p.Server.Ports(len(p.Groups) - 1)
			return floor
		})
	}
	return moves, err
}
