// Command validation prints the figures of docs/validation.md that need the
// solution of Newton's law of cooling in closed form. From the checkout:
//
//	go run ./internal/dev/validation
package main
