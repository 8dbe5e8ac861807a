// Package e2e holds only tests. They run the program as processes, on real
// sockets and terminals, each in a network namespace of its own.
package e2e
