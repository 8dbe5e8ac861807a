package traffic

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"

	"talkaround/call/internal/rtcp"
	"talkaround/call/internal/secure"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

// maxPrivateKeys bounds the private calls that an onlooker can open at once.
const maxPrivateKeys = 64

// Keys are what one observer can open. The zero value opens nothing.
type Keys struct {
	// Groups holds the GMKs by group ID.
	Groups map[string]*secure.Key
	// at holds them by the ports of the profile, for media before any SDP.
	at map[netip.AddrPort]*secure.Key
	// gmks holds each of them once, and pcks those of private calls, the latest last.
	gmks, pcks []*secure.Key
}

// NewKeys takes the GMK of each of a profile's groups from the ring, or else from
// the profile. user is who sends, or "" for an onlooker.
func NewKeys(p *profile.Profile, ring *keys.Ring, user string) Keys {
	var k Keys
	var made []*profile.GroupKey
	for i := range p.Groups {
		g := &p.Groups[i]
		m := cmp.Or(ring.GroupKey(g.ID), g.Key)
		if m == nil {
			continue
		}
		// Groups with one GMK share its nonces, and each other's replays.
		n := slices.IndexFunc(made, func(o *profile.GroupKey) bool {
			return o.ID == m.ID && bytes.Equal(o.Key, m.Key) && bytes.Equal(o.Rand, m.Rand)
		})
		if n < 0 {
			key := secure.Group(m.Key, m.ID, m.Rand, user)
			for _, c := range p.Contacts {
				key.Meet(c.ID)
			}
			key.Meet(p.User.ID)
			n, made, k.gmks = len(made), append(made, m), append(k.gmks, key)
		}
		if k.Groups == nil {
			k.Groups, k.at = map[string]*secure.Key{}, map[netip.AddrPort]*secure.Key{}
		}
		k.Groups[g.ID] = k.gmks[n]
		k.at[netip.AddrPortFrom(g.Address, g.MediaPort)], k.at[netip.AddrPortFrom(g.Address, g.FloorPort)] = k.gmks[n], k.gmks[n]
	}
	return k
}

// AddPrivate gives an onlooker a private call's PCK, or a client's CSK.
func (k *Keys) AddPrivate(key *secure.Key) {
	k.pcks = append(k.pcks[max(len(k.pcks)-maxPrivateKeys+1, 0):], key)
}

// choose gives an onlooker the key of the packet's group, or else one that the packet names.
func (k *Keys) choose(p *Packet, s *stream) *secure.Key {
	var key *secure.Key
	switch {
	case p.Keyed:
		return p.Key
	case k.gmks == nil && k.pcks == nil, s != nil && s.call.OnNetwork():
	case s != nil:
		key = k.Groups[s.call.Group]
	default:
		key = k.at[Plain(p.To)]
	}
	if key != nil {
		return key
	}
	return k.named(p.Data)
}

func (k *Keys) named(b []byte) *secure.Key {
	for _, list := range [...][]*secure.Key{k.gmks, k.pcks} {
		for _, key := range slices.Backward(list) {
			if isRTP(b) && key.Names(b, rtcp.Is(b)) {
				return key
			}
		}
	}
	return nil
}

// meet tells a group's key who may be sending under it.
func (k *Keys) meet(m *wire.Message) {
	if key := k.Groups[m.Group]; key != nil {
		key.Meet(m.LastChangeUser)
		key.Meet(m.Originator)
		key.Meet(m.Sender)
	}
}

// unprotect sets f's Protection and Clear, for a packet that is not ours.
func (r *Reader) unprotect(f *Reading, p *Packet, key *secure.Key, s *stream) {
	b := p.Data
	control := rtcp.Is(b) && ofRTCP(b, f.Protocol, s) != wire.RTP
	if key != nil && isRTP(b) {
		if f.Clear, f.Protection = key.Open(b, control); f.Protection != nil {
			return
		}
	}
	if isRTP(b) && (control || f.Protocol == wire.RTP) {
		if r.lookout == nil {
			r.lookout = new(secure.Lookout)
		}
		// A private call's trailer is too short to be told by itself.
		private := key != nil && !key.OfGroup() || s != nil && s.call.Format.KeyMgmt
		f.Protection = r.lookout.Look(b, control, private)
	}
	switch {
	case f.Protection == nil && key != nil:
		f.Protection = &secure.Protection{Fault: secure.Unprotected, Control: control}
	case f.Protection == nil:
	case key != nil:
		f.Protection.Fault = secure.OtherKey
	default:
		f.Protection.Fault = secure.NoKey
	}
}

// readHeader reads what stays in clear of a packet that cannot be opened.
func readHeader(f *Reading) {
	switch b := f.Data; {
	case !f.Protection.Control:
		// Padding and its count are under the cipher.
		header := bytes.Clone(b[:rtpHeaderSize])
		header[0] = 0x80
		f.Voice, _ = rtp.Decode(header)
		f.Protocol, f.Voice.Payload = wire.RTP, nil
	case isAPP(b) || floor.Is(b):
		f.Protocol = wire.Floor
	default:
		f.Protocol = wire.RTCP
	}
}
