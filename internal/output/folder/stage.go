package folder

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync"
)

// stage writes the next set out of sight. Its last step decides the commit:
// from then on, whoever holds the lock installs the set.
func (f *Folder) stage(files []File, keep func(string) bool) error {
	stamps, errs := make([]stamp, len(files)), make([]error, len(files))
	var writers sync.WaitGroup
	slots := make(chan struct{}, 8)
	for i, file := range files {
		slots <- struct{}{}
		writers.Go(func() {
			stamps[i], errs[i] = f.write(file)
			<-slots
		})
	}
	writers.Wait()
	if err := cmp.Or(errs...); err != nil {
		return err
	}

	next := manifest{manifestVersion, map[string]stamp{}}
	for i, file := range files {
		next.Files[file.Name] = stamps[i]
	}
	for name, written := range f.owned.Files {
		if _, replaced := next.Files[name]; !replaced && keep != nil && keep(name) {
			next.Files[name] = written
		}
	}
	text, err := json.Marshal(next)
	if err != nil {
		return err
	}
	if _, err := f.write(Bytes(path.Base(manifestFile), text)); err != nil {
		return err
	}
	syncDir(f.Path(stagingDir))
	return f.rename(stagingDir, readyDir)
}

func (f *Folder) write(file File) (s stamp, err error) {
	name := stagingDir + "/" + file.Name
	var out *os.File
	err = f.create(name, func(path string) (err error) {
		out, err = os.Create(path)
		return err
	})
	if err != nil {
		return s, err
	}
	defer out.Close()
	buffer := bufio.NewWriterSize(io.MultiWriter(out, &s), 64<<10)
	if err = file.Write(buffer); err == nil {
		// Some file systems admit to being full only on Sync or Close.
		err = cmp.Or(f.change(name, func(string) error { return buffer.Flush() }), out.Sync(), out.Close())
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err // the staging path means nothing to the user
	}
	if err != nil {
		return s, fmt.Errorf("%s: %w", file.Name, err)
	}
	return s, nil
}

// create makes the directory of name, then lets build make the entry.
func (f *Folder) create(name string, build func(path string) error) error {
	return f.change(name, func(path string) error {
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		return build(path)
	})
}

func (f *Folder) rename(from, to string) error {
	return retryWhileHeld(func() error {
		return f.change(from, func(source string) error {
			return f.create(to, func(path string) error { return os.Rename(source, path) })
		})
	})
}

func isRegular(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode().IsRegular()
}

// syncDir orders renames against a power cut, where the system can.
func syncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		dir.Close()
	}
}
