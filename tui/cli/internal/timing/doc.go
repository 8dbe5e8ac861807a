// Package timing holds only a benchmark. It measures the built program from
// outside, beside the least that a Go program could do in its place.
package timing
