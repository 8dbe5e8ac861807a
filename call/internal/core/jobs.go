package core

import "slices"

// Job is work that takes too long for a step.
type Job struct {
	// Slow runs outside the handset, perhaps on another goroutine, so it must
	// touch nothing that a step does.
	Slow func()
	// Then runs in a later step, unless the job was cancelled.
	Then func()
}

// Jobs hands out one job at a time, in the order of asking. A call has at most
// one and cancels it as it ends, so the limits on calls bound the queue.
type Jobs struct {
	waiting []*Job
	running *Job
	// unwanted is true if the running job was cancelled.
	unwanted bool
}

// Add puts a job last.
func (q *Jobs) Add(j *Job) { q.waiting = append(q.waiting, j) }

// Cancel drops a job, or its result if it has begun.
func (q *Jobs) Cancel(j *Job) {
	q.waiting = slices.DeleteFunc(q.waiting, func(o *Job) bool { return o == j })
	q.unwanted = q.unwanted || j == q.running && j != nil
}

// Take begins the next job. It gives nil if there is none, or one still runs.
func (q *Jobs) Take() *Job {
	if len(q.waiting) == 0 || q.running != nil {
		return nil
	}
	q.running, q.unwanted = q.waiting[0], false
	q.waiting = slices.Delete(q.waiting, 0, 1)
	return q.running
}

// Finish takes the result of the job that Take gave.
func (q *Jobs) Finish(j *Job) {
	if j == nil || j != q.running {
		return
	}
	if q.running = nil; !q.unwanted {
		j.Then()
	}
}
