package live

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
)

// logPatience is how long closing waits for a log that takes no more, such as
// a pipe that nobody reads.
const logPatience = 2 * time.Second

// logFile appends events to a file. It has a queue of its own, so a stalled
// terminal costs it nothing and a slow disk costs the call nothing.
type logFile struct {
	file   *os.File
	queue  *queue
	done   chan struct{}
	encode encoder
}

// encoder makes the JSON of an event.
type encoder func(call.Event) ([]byte, error)

func openLog(path string, encode encoder, orders *inbox) (*logFile, error) {
	file, err := openForAppending(path)
	if err != nil {
		return nil, fmt.Errorf("cannot write the log: %w", err)
	}
	l := &logFile{file: file, queue: newQueue(), done: make(chan struct{}), encode: encode}
	go l.run(orders)
	return l, nil
}

// openForAppending gives a pipe's reader a moment to start. A blocking open would
// wait for it for ever, deaf to signals.
func openForAppending(path string) (*os.File, error) {
	for end := time.Now().Add(logPatience); ; time.Sleep(20 * time.Millisecond) {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE|syscall.O_NONBLOCK, 0o666)
		if info, _ := os.Stat(path); !errors.Is(err, syscall.ENXIO) || info == nil || info.Mode()&os.ModeNamedPipe == 0 {
			return file, err
		}
		if time.Now().After(end) {
			return nil, fmt.Errorf("nothing reads the pipe %s: start its reader first", path)
		}
	}
}

func (l *logFile) run(orders *inbox) {
	defer close(l.done)
	defer crash.Guard()
	var err error
	for e, ok := l.queue.next(); ok; e, ok = l.queue.next() {
		if err != nil {
			continue // a log with holes would mislead, so it ends at the failure
		}
		if err = l.write(e); err != nil {
			orders.putFault("the log has stopped, the call goes on: "+err.Error(), err)
		}
	}
}

func (l *logFile) write(e call.Event) error {
	line, err := l.encode(e)
	if err != nil {
		return err
	}
	_, err = l.file.Write(append(line, '\n'))
	return err
}

// close writes what is left in the queue.
func (l *logFile) close() {
	l.queue.close()
	_ = l.file.SetWriteDeadline(time.Now().Add(logPatience)) // only pipes have deadlines
	<-l.done
	l.file.Close()
}
