package call_test

import (
	"bytes"
	"testing"

	"talkaround/call"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// sentToServer counts a handset's voice and floor messages, by whether they are in clear.
func (r *radio) sentToServer() (clearVoice, sealedVoice, clearFloor int) {
	for _, p := range r.sent {
		switch f := call.Identify(p.Packet, wire.Port); {
		case bytes.Contains(p.Data, []byte("MCPT")) && floor.Is(p.Data):
			clearFloor++
		case p.To.Port() != r.w.server.Port()+2:
		case f.Protection().Refused() || p.Data[len(p.Data)-4]>>4 == 1:
			sealedVoice++
		default:
			clearVoice++
		}
	}
	return clearVoice, sealedVoice, clearFloor
}

func TestAKeyedGroupThroughAServer(t *testing.T) {
	for name, c := range map[string]struct {
		users, server *keys.Ring
		options       []option
		sealedFloor   bool
	}{
		"only a group key":                {},
		"the server knows of the key":     {options: []option{gmk(1)}},
		"all have keys":                   {users: labRing(), server: labRing(), options: []option{gmk(1)}, sealedFloor: true},
		"the server cannot open our keys": {users: labRing()},
	} {
		t.Run(name, func(t *testing.T) {
			w := labWorldWith(t, 1, c.server, c.options...)
			w.ring = c.users
			aligned := func(p *profile.Profile) { p.Voice.OctetAlign = true }
			alice, bob, carol := w.add("alice", gmk(1), implicit, aligned), w.add("bob", gmk(1)), w.add("carol", gmk(2))
			heard := w.countVoice()
			for _, r := range []*radio{alice, bob, carol} {
				r.then("online")
			}
			for _, turn := range [][2]*radio{{alice, bob}, {bob, alice}, {alice, bob}} {
				clear(heard)
				turn[0].talk()
				equal(w, turn[1].name+" hears", heard[turn[1].Node] > 45, true)
				equal(w, "frames that carol hears", heard[carol.Node], 0)
			}
			clearVoice, sealedVoice, clearFloor := alice.sentToServer()
			equal(w, "all voice is encrypted", clearVoice == 0 && sealedVoice > 90, true)
			equal(w, "floor control is encrypted", clearFloor == 0, c.sealedFloor)
			equal(w, "protected", alice.status().Protected, true)
			equal(w, "floor_protected", alice.status().FloorProtected, c.sealedFloor)
			if c.users != nil && c.server == nil {
				alice.said(call.EventNotice, "NOT encrypted")
			}
		})
	}
}

func TestFloorControlInClearIsIgnoredUnderAClientKey(t *testing.T) {
	w := labWorldWith(t, 1, labRing())
	w.ring = labRing()
	alice := w.add("alice")
	alice.then("online", "call", "press", "release")
	ours := alice.sent[len(alice.sent)-1].Packet
	forged := floor.Message{Type: floor.Taken, OnNetwork: true, User: id("eve")}
	w.Send(w.outsider, call.Packet{From: ours.To, To: ours.From, Data: w.encode(&forged)})
	forged.Type = floor.Request
	w.Send(w.outsider, call.Packet{From: ours.From, To: ours.To, Data: w.encode(&forged)})
	for _, p := range alice.sent {
		if p.To == ours.To {
			w.Send(w.outsider, p.Packet) // the request again, and not the release
			break
		}
	}
	w.Run(100 * ms)
	equal(w, "the talker", alice.status().Talker, "")
	equal(w, "what alice ignored", len(alice.faults()), 1)
	for _, r := range w.radios {
		if r.name == "server" {
			r.said(call.EventDropped, "not encrypted with the key")
			r.said(call.EventDropped, "a replay")
		}
	}
}

func TestAPrivateCallThroughAServerHasItsOwnKey(t *testing.T) {
	for _, command := range []string{"private bob auto", "private bob"} {
		w := labWorldWith(t, 1, labRing())
		w.ring, w.WorkTime = labRing(), 40*ms
		alice, bob := w.add("alice", contacts("alice", "bob"), implicit), w.add("bob")
		heard := w.countVoice()
		bob.then("online")
		alice.then("online")
		alice.do(command, "press")
		w.Run(sec)
		if bob.status().PrivateCalls[0].Ringing {
			bob.then("accept")
		}
		bob.then("press", "upgrade emergency")
		equal(w, "bob's place", bob.status().PrivateCalls[0].QueuePosition, 1)
		alice.then("release", "status")
		for _, r := range []*radio{alice, bob} {
			p := r.status().PrivateCalls[0]
			equal(w, r.name+"'s call is protected", p.Mode == call.OnNetwork && p.Emergency && p.Protected && p.FloorProtected, true)
			clearVoice, _, clearFloor := r.sentToServer()
			equal(w, r.name+"'s packets in clear", clearVoice+clearFloor, 0)
			equal(w, r.name+" hears", heard[r.Node] > 40, true)
		}
	}
}

func TestAPrivateCallThroughAServerNeverFallsBackToClear(t *testing.T) {
	w := labWorld(t, 1)
	bob := w.add("bob", contacts("alice", "bob"))
	w.ring = labRing()
	alice := w.add("alice", contacts("alice", "bob"))
	bob.then("online")
	alice.then("online", "private bob auto")
	alice.said(call.EventRefused, `add "clear"`)
	bob.then("private alice auto")
	alice.said(call.EventNotice, "clear allow")
	alice.is("P0")
	alice.then("private bob auto clear")
	alice.is("P4")
	equal(w, "protected", alice.status().PrivateCalls[0].Protected, false)
}
