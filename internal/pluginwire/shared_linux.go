package pluginwire

import (
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

const sharedName = "smcctl-plugin"

// NewShared returns memory to share, and the file to pass to a plugin as
// descriptor 3, or nil if the system refuses. Only the pages that are used cost.
func NewShared(size int) ([]byte, *os.File) {
	fd, err := unix.MemfdCreate(sharedName, unix.MFD_CLOEXEC)
	if err != nil {
		return nil, nil
	}
	file := os.NewFile(uintptr(fd), sharedName)
	if file.Truncate(int64(size)) == nil {
		if memory := mapShared(fd, size); memory != nil {
			return memory, file
		}
	}
	file.Close()
	return nil, nil
}

// FreeShared unmaps what NewShared returned.
func FreeShared(memory []byte) { _ = unix.Munmap(memory) }

// AttachShared returns the memory that the host offered this plugin, or nil.
func AttachShared() []byte {
	const fd = 3
	// A wrapper script may have put something else there.
	var info unix.Stat_t
	if link, _ := os.Readlink("/proc/self/fd/3"); !strings.HasPrefix(link, "/memfd:"+sharedName+" ") || unix.Fstat(fd, &info) != nil {
		return nil
	}
	defer unix.Close(fd)
	return mapShared(fd, int(info.Size))
}

func mapShared(fd, size int) []byte {
	memory, _ := unix.Mmap(fd, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED) // On failure it is nil.
	return memory
}
