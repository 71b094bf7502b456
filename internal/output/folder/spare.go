package folder

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// rescue copies a file that someone has edited since it was written.
func (f *Folder) rescue(name string) error {
	path := f.Path(name)
	if !isRegular(path) {
		return nil
	}
	var now stamp
	err := retryWhileHeld(func() (err error) {
		now, err = stampOf(path)
		return err
	})
	if err != nil || now == f.owned.Files[name] {
		return err
	}
	return f.create(stagingDir+"/spare", func(draft string) error {
		spare, err := keepCopy(path, "edited", draft)
		if err == nil {
			f.notifyf("%s had been edited; that version is kept as %s", path, filepath.Base(spare))
		}
		return err
	})
}

// Replace writes a file that belongs to no set, whole or not at all. If the path
// held something else, that is kept beside it, and Replace says where.
func Replace(path string, content []byte) (earlier string, err error) {
	info, err := os.Lstat(path)
	special := err == nil && !info.Mode().IsRegular()
	if target, err := filepath.EvalSymlinks(path); err == nil && special {
		path = target
	}
	draft := filepath.Join(filepath.Dir(path), "."+rand.Text())
	defer os.Remove(draft)
	if info, err := os.Lstat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		if holds(path, bytes.NewReader(content), int64(len(content))) {
			return "", nil
		}
		if earlier, err = keepCopy(path, "earlier", draft); err != nil {
			return "", blame(path, err)
		}
	}
	if special {
		// A rename would replace the pipe or device itself, or cut /dev/stdout
		// from its file.
		err = os.WriteFile(path, content, 0o666)
	} else if err = os.WriteFile(draft, content, 0o666); err == nil {
		if err := retryWhileHeld(func() error { return os.Rename(draft, path) }); err != nil {
			return earlier, blame(path, err)
		}
	}
	if err != nil {
		err = fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	return earlier, err
}

// keepCopy copies NAME.EXT, by way of a draft, to the first NAME.label-N.EXT that
// is free, unless one of those is a copy already.
func keepCopy(path, label, draft string) (spare string, err error) {
	original, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer original.Close()
	info, err := original.Stat()
	if err != nil {
		return "", err
	}
	extension := filepath.Ext(path)
	for n := 1; spare == "" || Exists(spare); n++ {
		spare = fmt.Sprintf("%s.%s-%d%s", strings.TrimSuffix(path, extension), label, n, extension)
		if isRegular(spare) && holds(spare, io.NewSectionReader(original, 0, info.Size()), info.Size()) {
			return spare, nil
		}
	}
	_ = os.Remove(draft) // left by a kill
	out, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if err != nil {
		return "", err
	}
	_, err = io.Copy(out, original)
	if err = cmp.Or(err, out.Sync(), out.Close()); err != nil {
		return "", err
	}
	return spare, retryWhileHeld(func() error { return os.Rename(draft, spare) })
}

// holds reports whether a file has exactly the content, which is of that size.
func holds(path string, content io.Reader, size int64) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || info.Size() != size {
		return false
	}
	ours, theirs := make([]byte, 4<<10), make([]byte, 4<<10)
	for ; size > 0; size -= int64(len(ours)) {
		n := min(size, int64(len(ours)))
		_, first := io.ReadFull(file, ours[:n])
		_, second := io.ReadFull(content, theirs[:n])
		if first != nil || second != nil || !bytes.Equal(ours[:n], theirs[:n]) {
			return false
		}
	}
	return true
}
