//go:build !linux

package udp

func (*Link) subscribe() bool { return false }
