package call

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/offnet/private"
	onprivate "talkaround/call/internal/onnet/private"
	"talkaround/call/internal/pck"
	"talkaround/profile/suggest"
	"talkaround/wire"
	"talkaround/wire/sipmsg"
)

// maxPrivates bounds the private call machines. Most are callers that were
// told BUSY, remembered until TFP7 runs out.
const maxPrivates = 32

// privateCall is a private call in either mode, as the commands see it.
type privateCall interface {
	conversation
	Upgrade()
	Cancel()
}

// privateCalls lists the private calls of both modes.
func (h *Handset) privateCalls() []privateCall {
	var all []privateCall
	for _, p := range h.privates {
		all = append(all, p)
	}
	for _, p := range h.relayed.List {
		all = append(all, p)
	}
	return all
}

// dialPrivate calls a user, or turns to the call that we have with that user. A new
// call goes through the server if there is one.
func (h *Handset) dialPrivate(c Command) {
	relayed := h.client != nil && h.client.Usable()
	peer, err := h.resolve(c.operand, relayed)
	p, emergency, mode := h.engagedWith(peer.User), c.has(wordEmergency), wire.Manual
	if c.has(wordAuto) {
		mode = wire.Automatic
	}
	switch {
	case p != nil:
		takeUp(p, emergency)
	case err != nil:
		if !relayed && h.env.Address == netip.AddrFrom4([4]byte{127, 0, 0, 1}) {
			err = fmt.Errorf("%w. Each handset also needs an address of its own: %s", err, private.SecondAddress(h.env.Address))
		}
		h.scope().Refuse(core.Because(private.Clause, "%v", err))
		return
	case relayed:
		call := h.relayed.With(peer.User)
		call.Dial(mode, emergency, c.has(wordClear))
		p = call
	default:
		call := h.private(peer.User)
		call.Dial(peer.Address, mode, emergency, c.has(wordClear))
		p = call
	}
	if p.Engaged() {
		h.turnTo(p)
	}
}

// engagedWith is the call that we have with a user, in either mode, or nil.
func (h *Handset) engagedWith(user string) (found privateCall) {
	for _, p := range h.privateCalls() {
		if p.Engaged() && p.Session().Peer == user && (found == nil || p.Ringing()) {
			found = p
		}
	}
	return found
}

// takeUp answers a call if it rings, and makes it an emergency call if asked.
func takeUp(p privateCall, emergency bool) {
	if p.Ringing() {
		if off, ok := p.(*private.Machine); ok {
			off.Type.Wanted = emergency
			off.Accept()
			return
		}
		p.Accept()
		emergency = emergency && p.CallType() != wire.EmergencyPrivateCall
	}
	if emergency {
		p.Upgrade()
	}
}

func (h *Handset) allowClear(c Command) {
	switch allow := c.has(wordAllow); {
	case !h.desk.HasKeys():
		h.scope().Refuse(core.Because("", "the profile has no [keys], so no private call is encrypted"))
	case allow:
		h.desk.AllowClear = true
		h.scope().Note(core.Because("", "private calls to us may now come without encryption"))
	default:
		h.desk.AllowClear = false
		h.scope().Note(core.Because("", "private calls to us must be encrypted"))
	}
}

// private finds or makes the machine for a peer; tidy drops it if it stays idle.
func (h *Handset) private(peer string) *private.Machine {
	for _, p := range h.privates {
		if p.Peer == peer {
			return p
		}
	}
	p := private.New(&h.env, strings.Clone(peer), line{h}, h.desk)
	h.privates = append(h.privates, p)
	return p
}

// otherParty is the peer of a private call message that names us in either
// role, or "".
func (h *Handset) otherParty(m *wire.Message) string {
	switch me := h.env.Me(); {
	case m.Caller == m.Callee:
	case m.Callee == me:
		return m.Caller
	case m.Caller == me && m.Type != wire.PrivateCallSetupRequest:
		return m.Callee
	}
	return ""
}

func (h *Handset) receivePrivate(s core.Scope, m *wire.Message, from netip.Addr) {
	if from.IsUnspecified() {
		from = line{h}.Listed(s.Peer)
	}
	known := slices.ContainsFunc(h.privates, func(p *private.Machine) bool { return p.Peer == s.Peer })
	switch {
	case s.Peer == "":
		s.Drop(core.Because(private.Clause, "it is from %s to %s, not to us", core.Name(m.Caller), core.Name(m.Callee)))
	case len(s.Peer) > core.MaxID:
		s.Drop(core.Because(private.Clause, "the peer's ID is longer than %d octets", core.MaxID))
	case !from.IsValid() || from.IsMulticast():
		s.Drop(core.Because(private.Clause, "it has no source address to answer to"))
	default:
		if !known && len(h.privates) >= maxPrivates {
			h.forgetEndedCall()
		}
		if m.Type == wire.PrivateCallSetupRequest {
			h.makeRoomFor(s.Peer)
		}
		h.private(s.Peer).Receive(m, from)
	}
}

// makeRoomFor keeps a user who has lost the server, and calls again off-network,
// from finding us busy with that same user's call.
func (h *Handset) makeRoomFor(peer string) {
	if _, free := (line{h}).FreePorts(); free {
		return
	}
	if old, ok := h.engagedWith(peer).(*onprivate.Call); ok {
		old.Note(core.Because(private.Clause, "%s calls off-network, and so has lost the call through the server", core.Name(peer)))
		old.Leave()
	}
}

// forgetEndedCall makes room, so that a flood of callers cannot hide the next.
// There always is such a call: at most 8 are running.
func (h *Handset) forgetEndedCall() {
	if i := slices.IndexFunc(h.privates, func(p *private.Machine) bool { return !p.Engaged() }); i >= 0 {
		core.Stop(h.privates[i].Timers()...)
		h.privates = slices.Delete(h.privates, i, i+1)
	}
}

// resolve finds a user by ID or short name. Real handsets use ProSe discovery;
// we have the profile's contacts and those whom we have heard. A server needs no
// address, and may know users whom we do not.
func (h *Handset) resolve(name string, relayed bool) (Peer, error) {
	known := h.env.Heard.Peers()
	for _, p := range h.privates {
		known = append(known, core.Peer{User: p.Peer, Address: p.PeerAddress()})
	}
	for _, p := range h.relayed.List {
		known = append(known, core.Peer{User: p.Peer})
	}
	var names, matches []string
	consider := func(short, id string) {
		names = append(names, short)
		if (id == name || strings.EqualFold(short, name)) && !slices.Contains(matches, id) {
			matches = append(matches, id)
		}
	}
	for _, c := range h.env.Profile.Contacts {
		consider(c.Name, c.ID)
	}
	if len(matches) == 0 {
		for _, p := range known {
			consider(core.Name(p.User).String(), p.User)
		}
	}
	var peer Peer
	switch len(matches) {
	case 0:
		if peer = h.neighbour(name); relayed && peer.User == "" {
			peer.User = h.serverID(name)
		}
	case 1:
		peer = Peer{User: matches[0], Address: line{h}.Listed(matches[0])}
	default:
		return peer, fmt.Errorf("%.40q may be any of %.200s: give the whole ID", name, strings.Join(matches, ", "))
	}
	for _, p := range known {
		if p.User == peer.User && !peer.Address.IsValid() {
			peer.Address = p.Address
		}
	}
	if n := h.neighbour(peer.User); !peer.Address.IsValid() && n.User == peer.User {
		peer.Address = n.Address
	}
	switch me := h.env.Me(); {
	case peer.User == me || peer.User == "" && (name == me || name == core.Name(me).String()):
		return peer, fmt.Errorf("%.40q is this handset", name)
	case peer.User == "":
		return peer, fmt.Errorf("%.40q is not a contact and has not been heard%s", name, suggest.Hint(name, names))
	case !peer.Address.IsValid() && !relayed:
		return peer, fmt.Errorf("no address for %.40q: give one in a [[contact]], or wait until that user is heard", name)
	}
	return peer, nil
}

// serverID is the MCPTT ID that a name stands for, or "". A short name is taken
// to be of our own domain.
func (h *Handset) serverID(name string) string {
	switch _, domain, _ := strings.Cut(h.env.Me(), "@"); {
	case strings.Contains(name, ":"):
	case strings.Contains(name, "@"):
		name = "sip:" + name
	default:
		name = "sip:" + name + "@" + domain
	}
	if len(name) > core.MaxID || sipmsg.CheckURI(name) != nil {
		return ""
	}
	return name
}

// neighbour knows the handsets that run beside this one with no profile:
// unit-N is at 127.0.0.N.
func (h *Handset) neighbour(name string) Peer {
	digits, named := strings.CutPrefix(strings.ToLower(core.Name(name).String()), "unit-")
	n, err := strconv.ParseUint(digits, 10, 8)
	if !named || err != nil || n == 0 || h.env.Profile.Source != "" || !h.env.Address.IsLoopback() || !h.env.Address.Is4() {
		return Peer{}
	}
	return Peer{User: fmt.Sprintf("sip:unit-%d@example.org", n), Address: netip.AddrFrom4([4]byte{127, 0, 0, byte(n)})}
}

// line is the handset as a private call sees it.
type line struct{ *Handset }

func (l line) Connected(p *private.Machine) { l.offerTarget(p) }

func (l line) Answered(p *onprivate.Call) { l.offerTarget(p) }

func (l line) Desk() *pck.Desk { return l.desk }

func (l line) Listed(user string) netip.Addr {
	for _, c := range l.env.Profile.Contacts {
		if c.ID == user {
			return c.Address
		}
	}
	return netip.Addr{}
}

func (l line) FreePorts() (media.Ports, bool) {
	config := l.env.Profile.Private
	for slot := range config.MaxCalls {
		voice, floor := config.Ports(slot)
		at := media.At(l.env.Address, voice, floor)
		if !slices.ContainsFunc(l.privates, func(p *private.Machine) bool { return p.Engaged() && p.Ports == at }) &&
			!slices.ContainsFunc(l.relayed.List, func(p *onprivate.Call) bool { return p.Engaged() && p.Ports() == at }) {
			return at, true
		}
	}
	return media.Ports{}, false
}
