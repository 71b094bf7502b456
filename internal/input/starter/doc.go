// Package starter writes a user's first run file.
package starter
