package call

import "talkaround/call/internal/core"

// Work is arithmetic that would hold up frames and timers if a step did it:
// sealing or opening the key of a private call. A handset with no keys has none.
type Work struct{ job *core.Job }

// Work gives the next piece of work, and no other until Worked has had it. The
// driver asks after each step.
func (h *Handset) Work() (Work, bool) {
	job := h.env.Jobs.Take()
	return Work{job}, job != nil
}

// Run does the work. It may run on any goroutine, while the handset makes steps.
func (w Work) Run() { w.job.Slow() }

// Worked is the step that takes the result, once Run has returned.
func (h *Handset) Worked(now Instant, w Work) Output {
	h.begin(now)
	h.env.Jobs.Finish(w.job)
	return h.finish(now)
}
