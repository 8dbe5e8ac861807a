package udp

import (
	"fmt"
	"net"
	"slices"
	"sync/atomic"
	"time"
)

// lookEvery is how often the interface is looked at where the system does not
// tell of changes.
const lookEvery = time.Second

// follower is what a link needs to keep up with its interface.
type follower struct {
	// options has the address only if it is fixed.
	options Options
	changed chan struct{}
	stop    func()
	// index is the interface's, and removed is set when that one is deleted:
	// its successor may get the same index, but none of its memberships.
	index   atomic.Int64
	removed atomic.Bool
	// lost is why the interface is of no use.
	lost error
}

// Changed signals that the interface may have changed: call Refresh, and then
// Listen. Watching begins with the first call.
func (l *Link) Changed() <-chan struct{} {
	if l.changed == nil {
		l.changed = make(chan struct{}, 1)
		l.index.Store(int64(l.iface.Index))
		if !l.subscribe() {
			l.poll()
		}
		l.hint() // for what has happened since Open
	}
	return l.changed
}

func (l *Link) hint() { raise(l.changed) }

func (l *Link) poll() {
	done := make(chan struct{})
	l.stop = func() { close(done) }
	l.start(func() {
		for tick := time.Tick(lookEvery); ; l.hint() {
			select {
			case <-tick:
			case <-done:
				return
			}
		}
	})
}

// Refresh looks at the interface again. While that is gone, down or without the
// address, Listen and Send say so. If Options gave no address, Address may change.
func (l *Link) Refresh() {
	removed := l.removed.Swap(false)
	index, address := l.iface.Index, l.address
	all, err := interfaces()
	if err != nil {
		l.removed.CompareAndSwap(false, removed)
		time.AfterFunc(lookEvery, l.hint) // the failure says nothing about our interface
		return
	}
	l.lost = l.settle(all)
	l.index.Store(int64(l.iface.Index))
	if removed || l.lost != nil || l.iface.Index != index || l.address != address {
		_ = l.closeSockets()
	}
}

// settle finds the interface by its name, and an address on it: the one that
// the link began with, or else the one it has, or else a new one.
func (l *Link) settle(all []nic) error {
	name := l.iface.Name
	i := slices.IndexFunc(all, func(n nic) bool { return n.Name == name })
	if i < 0 {
		return fmt.Errorf("interface %s is gone", name)
	}
	n := all[i]
	l.iface = n.Interface
	switch {
	case !n.is(net.FlagUp):
		return fmt.Errorf("interface %s is down", name)
	case !n.is(net.FlagRunning | net.FlagLoopback):
		return fmt.Errorf("interface %s has no carrier", name)
	case n.holds(l.first):
		l.address = l.first
	case l.options.Address.IsValid() || l.Loopback():
		return fmt.Errorf("interface %s has lost the address %s", name, l.address)
	case !n.holds(l.address):
		address, err := n.chooseAddress(l.options)
		if err != nil {
			return err
		}
		l.address = address
	}
	return nil
}
