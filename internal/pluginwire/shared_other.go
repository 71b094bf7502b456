//go:build !linux

package pluginwire

import "os"

// NewShared returns nil: only Linux has memory that can be passed with no name
// to clear up.
func NewShared(int) ([]byte, *os.File) { return nil, nil }

// FreeShared does nothing.
func FreeShared([]byte) {}

// AttachShared returns nil.
func AttachShared() []byte { return nil }
