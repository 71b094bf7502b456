// Package parallel shares numbered tasks among a few long-lived goroutines.
package parallel
