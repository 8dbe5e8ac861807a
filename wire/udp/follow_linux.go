package udp

import (
	"encoding/binary"
	"errors"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// subscribe has the kernel tell of changes, which costs nothing while there are none.
func (l *Link) subscribe() bool {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return false
	}
	news := os.NewFile(uintptr(fd), "netlink")
	const topics = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR
	if unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: topics}) != nil {
		news.Close()
		return false
	}
	l.stop = func() { news.Close() }
	l.start(func() { l.readNews(news) })
	return true
}

func (l *Link) readNews(news *os.File) {
	buf := make([]byte, 1<<14)
	for {
		n, err := news.Read(buf)
		missed := errors.Is(err, unix.ENOBUFS)
		if err != nil && !missed {
			return
		}
		if missed || deletes(buf[:n], l.index.Load()) {
			l.removed.Store(true)
		}
		l.hint()
	}
}

// deletes reports whether the news is of the end of the interface with this index.
func deletes(news []byte, index int64) bool {
	messages, _ := syscall.ParseNetlinkMessage(news)
	for _, m := range messages {
		var info unix.IfInfomsg
		_, err := binary.Decode(m.Data, binary.NativeEndian, &info)
		if err == nil && m.Header.Type == unix.RTM_DELLINK && int64(info.Index) == index {
			return true
		}
	}
	return false
}
