package device

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"
	"unicode"

	"talkaround/call/crash"
	"talkaround/call/sound/internal/pcm"
)

// command is a program that writes or reads raw PCM. No shell sees it.
type command string

func (c command) String() string { return "the command " + string(c) }

// words splits at spaces outside single or double quotes. A backslash is an
// ordinary character, as Windows paths need.
func (c command) words() (words []string, err error) {
	var word strings.Builder
	var quote rune
	begun := false
	for _, r := range c + " " {
		switch {
		case quote != 0 && r == quote:
			quote = 0
		case quote == 0 && (r == '"' || r == '\''):
			quote, begun = r, true
		case quote != 0 || !unicode.IsSpace(r):
			word.WriteRune(r)
			begun = true
		case begun:
			words, begun = append(words, word.String()), false
			word.Reset()
		}
	}
	if quote != 0 {
		return nil, errors.New("close the quote in the profile's command")
	}
	if len(words) == 0 {
		return nil, errors.New("name a program in the profile's command")
	}
	return words, nil
}

func (c command) Watch(context.Context) (<-chan error, error) {
	words, err := c.words()
	if err != nil {
		return nil, err
	}
	if _, err := exec.LookPath(words[0]); err != nil {
		return nil, fmt.Errorf("install %s, or correct the profile's command", words[0])
	}
	return nil, nil
}

// child is a command that is killed when its watchdog is not reset in time.
type child struct {
	*exec.Cmd
	watchdog *time.Timer
	alive    context.Context
	kill     context.CancelCauseFunc
	said     tail
}

func (c command) prepare(ctx context.Context) (*child, error) {
	words, err := c.words()
	if err != nil {
		return nil, err
	}
	p := &child{}
	p.alive, p.kill = context.WithCancelCause(ctx)
	p.watchdog = time.AfterFunc(patience, func() { p.kill(errStalled) })
	p.Cmd = exec.CommandContext(p.alive, words[0], words[1:]...)
	p.Stderr, p.WaitDelay = &p.said, 200*time.Millisecond
	killWithChildren(p.Cmd)
	return p, nil
}

func (p *child) release() {
	p.watchdog.Stop()
	p.kill(nil)
}

// failure waits for a command that has stopped early, and says why it did.
func (p *child) failure() error {
	_ = p.Wait() // ProcessState says more
	if errors.Is(context.Cause(p.alive), errStalled) {
		return fmt.Errorf("%s has stalled", p.Args[0])
	}
	return fmt.Errorf("%s ended (%v)%s", p.Args[0], p.ProcessState, p.said.lastLine())
}

func (c command) Play(ctx context.Context, fill func([]int16) bool) error {
	p, err := c.prepare(ctx)
	if err != nil {
		return err
	}
	defer p.release()
	in, err := p.StdinPipe()
	if err == nil {
		err = p.Start()
	}
	if err != nil {
		return unlessEnded(ctx, err)
	}
	// A pipe takes seconds of sound at once, so the clock sets the pace.
	samples := make([]int16, stepBytes/2)
	for due := time.Now().Add(-2 * step); fill(samples); due = due.Add(step) {
		if _, err := in.Write(pcm.Append(nil, samples)); err != nil {
			return unlessEnded(ctx, p.failure())
		}
		p.watchdog.Reset(patience)
		time.Sleep(time.Until(due))
	}
	in.Close()
	if err := p.failure(); !p.ProcessState.Success() {
		return unlessEnded(ctx, err)
	}
	return nil
}

func (c command) Record(ctx context.Context, take func(*pcm.Frame)) error {
	p, err := c.prepare(ctx)
	if err != nil {
		return err
	}
	defer p.release()
	out, err := p.StdoutPipe()
	if err == nil {
		err = p.Start()
	}
	if err != nil {
		return unlessEnded(ctx, err)
	}
	context.AfterFunc(p.alive, func() { out.Close() })
	pace(p.alive, out, func(frame *pcm.Frame) {
		p.watchdog.Reset(patience)
		take(frame)
	})
	return unlessEnded(ctx, p.failure())
}

// pace gives the frames of a large block one by one, so that they last until the
// next block. A command that reads a file must not flood the air either, but a
// fast sound card may gain 1%.
func pace(ctx context.Context, r io.Reader, take func(*pcm.Frame)) {
	frames := make(chan pcm.Frame, heldFrames)
	go func() {
		defer close(frames)
		defer crash.Guard()
		readFrames(ctx, r, frames)
	}()
	var due time.Time
	for frame := range frames {
		if time.Since(due) > mostBehind {
			due = time.Now()
		}
		time.Sleep(time.Until(due))
		due = due.Add(pcm.FrameTime * 99 / 100)
		if take(&frame); ctx.Err() != nil {
			return
		}
	}
}

const (
	// heldFrames frees a command from waiting on a small pipe, as Windows has.
	heldFrames = 100
	// mostBehind is how much of a delay is caught up. More becomes part of the buffer.
	mostBehind = 2 * pcm.FrameTime
)

func readFrames(ctx context.Context, r io.Reader, frames chan<- pcm.Frame) {
	var frame pcm.Frame
	for data := make([]byte, 2*len(frame)); ; {
		if _, err := io.ReadFull(r, data); err != nil {
			return
		}
		pcm.Parse(frame[:], data)
		select {
		case frames <- frame:
		case <-ctx.Done():
			return
		}
	}
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(data []byte) (int, error) {
	*t = append(*t, data...)
	*t = (*t)[max(0, len(*t)-160):]
	return len(data), nil
}

func (t *tail) lastLine() string {
	text := strings.TrimSpace(string(*t))
	if text == "" {
		return ""
	}
	return ": " + text[strings.LastIndexByte(text, '\n')+1:]
}
