package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"syscall"
	"time"
)

// pause lets tests go without waiting.
var pause = time.Sleep

// retryWhileHeld repeats a change for about a second while another program holds the file. A virus scanner or an
// indexer lets go within that time.
func retryWhileHeld(change func() error) error {
	for wait := 15 * time.Millisecond; ; wait *= 2 {
		if err := change(); !isHeld(err) || wait > time.Second/2 {
			return err
		}
		pause(wait)
	}
}

// isHeld reports whether an error means that the file is open in another program, on Windows or on one of its
// shares.
func isHeld(err error) bool {
	const sharingViolation, lockViolation = 32, 33
	number, _ := errors.AsType[syscall.Errno](err)
	return errors.Is(err, fs.ErrPermission) || number == syscall.EBUSY || number == syscall.ETXTBSY ||
		runtime.GOOS == "windows" && (number == sharingViolation || number == lockViolation)
}

// blame puts the user's name for a file in place of the paths in an error.
func blame(path string, err error) error {
	if number, ok := errors.AsType[syscall.Errno](err); ok {
		err = number
	}
	if isHeld(err) {
		return fmt.Errorf("%s is protected, or open in another program (%w); close it there", path, err)
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
