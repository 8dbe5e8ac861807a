package pck

import (
	"io"
	"math/rand/v2"
	"strings"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/secure"
	"talkaround/call/keys"
)

const (
	clause = "33.180"
	// maxWaiting is two seconds of voice.
	maxWaiting = 100
)

// Key is the key of the call with one peer.
type Key struct {
	core.Scope
	desk  *Desk
	media *media.Session

	protected bool
	// message is the I_MESSAGE that brought the key.
	message []byte
	savp    bool
	// job is nil unless the key is being sealed or opened.
	job     *core.Job
	waiting []func()
}

// NewKey makes the key of a call that is idle.
func (d *Desk) NewKey(s core.Scope, m *media.Session) *Key { return &Key{Scope: s, desk: d, media: m} }

// Possible reports whether the handset has keys.
func (k *Key) Possible() bool { return k.desk.HasKeys() }

// Protected is true from Seal or Open until Drop.
func (k *Key) Protected() bool { return k.protected }

// Pending reports whether the key is being sealed or opened.
func (k *Key) Pending() bool { return k.job != nil }

// Usable reports whether media may be sent: in clear, or with a key that is there.
func (k *Key) Usable() bool { return !k.protected || k.media.Key != nil }

// Seal makes a new key for Attach. then runs in a later step, unless Drop does first.
func (k *Key) Seal(then func(error)) {
	// The job must not share the handset's reader, so it gets a generator of its own.
	var seed [32]byte
	_, unseeded := io.ReadFull(k.Secrets, seed[:])
	ring, from, to, now := k.desk.ring, k.Me(), k.Peer, k.Wall
	var message []byte
	k.work(secure.Caller, func() (key keys.Key, err error) {
		if unseeded != nil {
			return key, unseeded
		}
		key, message, err = ring.Seal(rand.NewChaCha8(seed), from, to, now)
		return key, err
	}, func(key keys.Key, err error) {
		if err == nil {
			k.message = message
			k.Note(core.Because(clause, "sealed key %08x for %s", key.ID, core.Name(to)))
		}
		then(err)
	})
}

// Open takes a peer's key for the call. then runs as it does for Seal.
func (k *Key) Open(o *Offer, then func(error)) {
	k.message, k.savp = o.message, o.savp
	k.desk.remember(keyName{k.Peer, o.sealed.ID})
	k.work(secure.Callee, o.sealed.Open, func(key keys.Key, err error) {
		if err == nil {
			k.Note(core.Because(clause, "opened the key %08x, signed by %s. Its MIKEY message %s", key.ID, core.Name(k.Peer), describe(key.Variants)))
		}
		then(err)
	})
}

func describe(variants []keys.Variant) string {
	if len(variants) == 0 {
		return "is made as ours are"
	}
	words := make([]string, len(variants))
	for i, v := range variants {
		words[i] = v.String()
	}
	return "differs from ours: " + strings.Join(words, "; ")
}

// work has the driver make the key, gives it to the media, and resumes what waited.
func (k *Key) work(role secure.Role, slow func() (keys.Key, error), then func(keys.Key, error)) {
	var (
		key keys.Key
		err error
	)
	k.Jobs.Cancel(k.job)
	k.protected, k.job = true, &core.Job{
		Slow: func() { key, err = slow() },
		Then: func() {
			if k.job = nil; err == nil {
				k.media.Key = secure.Private(key.Secret, key.ID, key.Rand, role)
			}
			then(key, err)
			waiting := k.waiting
			k.waiting = nil
			for _, resume := range waiting {
				resume()
			}
		},
	}
	k.Jobs.Add(k.job)
}

// Await puts off the handling of a packet until the key is no longer Pending.
func (k *Key) Await(resume func()) {
	if len(k.waiting) < maxWaiting {
		k.waiting = append(k.waiting, resume)
	}
}

// Drop forgets the key, as the call ends.
func (k *Key) Drop() {
	k.Jobs.Cancel(k.job)
	*k, k.media.Key = Key{Scope: k.Scope, desk: k.desk, media: k.media}, nil
}

// Advice explains a peer's refusal that says no more than that security failed.
func (k *Key) Advice() string {
	if k.protected {
		return `; it may have no keys, or keys of another KMS or key period. To call without encryption, add "clear" to the private command`
	}
	return "; our call was not encrypted, and it may take only calls that are"
}
