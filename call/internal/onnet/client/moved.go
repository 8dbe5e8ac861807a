package client

import (
	"net/netip"

	"talkaround/call/internal/core"
)

// Moved follows a change of our own address. What the server holds is for the
// old one, so the client starts afresh.
func (c *Client) Moved() {
	old := c.agent.Local
	c.agent.Local = netip.AddrPortFrom(c.Address, old.Port())
	for _, call := range c.calls {
		call.Moved(old.Addr())
	}
	if c.State != core.Offline {
		c.registration.Abandon()
		c.stopped(core.Because(ClauseRegister, "the registration was for our old address"))
		c.Start(c.server.Address)
	}
}
