package client

import (
	"slices"

	"talkaround/call/internal/sipua"
)

// maxGoodbyes bounds the BYEs that are sent again to a server that answers all else.
const maxGoodbyes = 3

// goodbye is a call that is over for us, and for the server only once a BYE gets through.
type goodbye struct {
	dialog *sipua.Dialog
	tries  int
}

// SeeOff sends BYE in a dialog whenever the server is heard again, until one is
// answered. Otherwise the peer would stay in the call until the session expires.
func (c *Client) SeeOff(d *sipua.Dialog) { c.goodbyes = append(c.goodbyes, &goodbye{dialog: d}) }

func (c *Client) repeatGoodbyes() {
	c.goodbyes = slices.DeleteFunc(c.goodbyes, func(g *goodbye) bool { return g.dialog.Released() || g.tries == maxGoodbyes })
	for _, g := range c.goodbyes {
		if !g.dialog.Releasing() {
			g.dialog.Peer = c.server
			g.dialog.HangUp()
			g.tries++
		}
	}
}
