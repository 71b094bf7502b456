// Package checkpoint stores a filter's snapshot with what is needed to tell
// whether it may be continued.
//
// A file is the line "smcctl checkpoint 1", a line of JSON, the snapshot's
// arrays as little-endian float64 in the order that the JSON lists them, and a
// little-endian CRC-32C of everything before it.
package checkpoint
