package client

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/secure"
	"talkaround/call/internal/sipua"
	"talkaround/call/keys"
	"talkaround/wire/sipmsg"
)

const (
	clauseKey = "33.180"
	// keyLife is less than the day for which a server takes a message of the last key period.
	keyLife = 12 * time.Hour
)

// clientKey is the client-server key (CSK), which protects floor control. The key
// itself is Env.ClientKey.
type clientKey struct {
	// Ring is nil unless the user is meant to have keys.
	Ring *keys.Ring
	// message is the I_MESSAGE that carries the key, sealed at the time sealed.
	message []byte
	sealed  time.Duration
	// forgone is true once we do without a key, until the next registration.
	forgone bool
}

// keyParts is the key for the PUBLISH of our settings. Sealing takes milliseconds,
// and is rare enough to be done within a step.
func (c *Client) keyParts() []sipmsg.Part {
	if c.Ring == nil || c.forgone {
		return nil
	}
	if c.message == nil || c.Mono-c.sealed > keyLife {
		key, message, err := c.Ring.SealClientKey(c.Secrets, c.Me(), c.URI, c.Wall)
		if err != nil {
			c.forgoKey("we cannot seal a key for it: " + err.Error())
			return nil
		}
		c.message, c.sealed, c.ClientKey = message, c.Mono, secure.Client(key.Secret, key.ID, key.Rand)
		c.Note(core.Because(clauseKey, "sealed key %08x for %s, to encrypt floor control", key.ID, c.URI))
	}
	return []sipmsg.Part{{Type: sipmsg.MIKEYType, Data: c.message}}
}

// keyRefused reports whether a PUBLISH failed for its key, and if so sends it without.
func (c *Client) keyRefused(r *sipmsg.Message) bool {
	if c.message == nil || r == nil || r.Status < 300 || c.settings.expires == 0 || r.Status != 415 && !sipua.WarnKeyMessage.In(r) {
		return false
	}
	c.forgoKey(Explain(r) + ". It needs the key set of " + c.URI + " from our KMS")
	c.settings.publish(forever)
	return true
}

func (c *Client) forgoKey(cause string) {
	c.message, c.ClientKey, c.forgone = nil, nil, true
	c.Note(core.Because(clauseKey, "floor control with the server is NOT encrypted, though voice with a key still is: %s", cause).With(core.CueAttention))
}
