package call

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"talkaround/call/internal/core"
	"talkaround/call/internal/pck"
	"talkaround/call/internal/secure"
	"talkaround/call/internal/traffic"
	"talkaround/call/keys"
	"talkaround/wire"
)

const clauseProtection = "33.180"

// Protection is how a frame of voice or floor control is protected, or why it
// was not acted on. It holds no secret.
type Protection = secure.Protection

// Fault is why a frame's Protection keeps it from being acted on.
type Fault = secure.Fault

// The faults.
const (
	FaultUnprotected = secure.Unprotected
	FaultNoKey       = secure.NoKey
	FaultOtherKey    = secure.OtherKey
	FaultFailedTag   = secure.FailedTag
	FaultReplay      = secure.Replay
)

// Protection is nil for a frame that is in clear and may be. It must not be changed.
func (f *Frame) Protection() *Protection {
	if r := traffic.Kept(f.Reading, f.Protocol, f.Data); r != nil {
		return r.Protection
	}
	return nil
}

// admit reports whether a packet's protection lets us act on it, and tells of
// a fault or of a peer's variant.
func (h *Handset) admit(p *Packet, r *traffic.Reading, to port) bool {
	scope, from, how := h.scope(), p.From.Addr(), r.Protection
	if to.session != nil {
		scope = to.session.Scope
	}
	switch {
	case how.News:
		scope.Note(core.Because(clauseProtection, "%s sends %s", from, how))
	case how.Fault == "":
	case how.Own && from.WithZone("") == h.env.Address.WithZone(""): // multicast loops back
	case h.firstFrom(string(how.Fault)+r.Name(), from):
		scope.Drop(core.Because(clauseProtection, "%s", how))
	}
	return how.Fault == ""
}

// appendKeyFields adds the fields of the key message in a MONP frame's SDP, at the SDP's offset.
func (f *Frame) appendKeyFields(fields []wire.Field) []wire.Field {
	i := slices.IndexFunc(fields, func(f wire.Field) bool { return f.Key == "sdp" })
	if i < 0 {
		return fields
	}
	if d := f.reading().SDP; d == nil || !d.KeyMgmt {
		return fields
	}
	message, _ := core.KeyMessage(fields[i].Text)
	inner, _ := keys.Dissect(message) // as far as it goes
	for _, field := range inner {
		field.Key, field.Name = "mikey_"+field.Key, "MIKEY: "+field.Name
		field.Offset, field.Length = fields[i].Offset, fields[i].Length
		fields = append(fields, field)
	}
	return fields
}

func (h *Handset) takeKeys(c Config) error {
	if h.env.Secrets = c.Secrets; c.Secrets == nil {
		h.env.Secrets = rand.Reader
	}
	h.reader.Keys = traffic.NewKeys(c.Profile, c.Keys, h.env.Me())
	h.env.GroupKeys = h.reader.Keys.Groups
	for _, g := range c.Profile.Groups {
		if g.KeyFile != "" && h.env.GroupKeys[g.ID] == nil {
			return fmt.Errorf("group %q has a gmk_file, but its key was not loaded", g.Name)
		}
	}
	switch folder := c.Profile.Keys.Folder != ""; {
	case folder && c.Keys == nil:
		return errors.New("the profile has [keys], but they were not loaded")
	case folder || c.Keys.Has(h.env.Me()):
		h.desk = pck.NewDesk(c.Keys)
	default:
		h.desk = pck.NewDesk(nil)
	}
	return nil
}
