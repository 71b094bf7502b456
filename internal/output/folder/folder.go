package folder

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// The bookkeeping lives in a hidden directory.
const (
	private      = ".smcctl"
	lockFile     = private + "/lock"
	manifestFile = private + "/manifest.json"
	stagingDir   = private + "/staging" // the next set, while it is written
	readyDir     = private + "/ready"   // the next set, complete
	previousDir  = private + "/previous"
	outgoingDir  = private + "/outgoing" // the old set, where there are no links
	liveLink     = private + "/live"     // to previous, then to ready
)

// A File is one member of the set. Its name is relative and has forward
// slashes. The files of one call are written concurrently.
type File struct {
	Name  string
	Write func(io.Writer) error
}

// Bytes returns a file with the given content.
func Bytes(name string, content []byte) File {
	return File{name, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}}
}

// A Folder is a directory that this process has locked.
type Folder struct {
	dir    string
	notify func(message string)
	lock   *flock.Flock
	owned  manifest
	// fault lets tests fail any change to the disk, knowing what it moves or makes.
	fault func(path string) error
}

// Open creates the directory if need be, locks it, and completes a change that
// a killed process left half done. The lock ends with Close or the process.
func Open(dir string) (*Folder, error) { return openNotifying(dir, nil) }

func openNotifying(dir string, notify func(string)) (*Folder, error) {
	f := &Folder{dir: dir, notify: notify}
	if err := os.MkdirAll(f.Path(private), 0o777); err != nil {
		return nil, fmt.Errorf("cannot write results to %s: %w", dir, err)
	}
	if err := f.acquire(); err != nil {
		return nil, err
	}
	if err := f.recover(); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Folder) recover() (err error) {
	if f.owned, err = readManifest(f.Path(manifestFile)); err != nil {
		return err
	}
	if Exists(f.Path(readyDir)) {
		return f.install()
	}
	return f.removeScaffolding()
}

// Settle completes a change that was left half done, if there is one, so that
// the directory's files tell what it holds.
func Settle(dir string, notify func(message string)) error {
	if !Exists(filepath.Join(dir, filepath.FromSlash(readyDir))) {
		return nil
	}
	f, err := openNotifying(dir, notify)
	if err != nil {
		return err
	}
	return f.Close()
}

func (f *Folder) notifyf(format string, args ...any) {
	if f.notify != nil {
		f.notify(fmt.Sprintf(format, args...))
	}
}

// Dir returns the directory as it was given to Open.
func (f *Folder) Dir() string { return f.dir }

// Path returns where the file of that name is.
func (f *Folder) Path(name string) string {
	return filepath.Join(f.dir, filepath.FromSlash(name))
}

// Hidden returns the place for a note of the caller's that is no result.
func (f *Folder) Hidden(name string) string { return f.Path(private + "/" + name) }

// Claim fails if one of the names is taken by something that was not written
// here. Commit does the same; calling it earlier saves the work in between.
func (f *Folder) Claim(names ...string) error {
	for _, name := range names {
		if !filepath.IsLocal(name) {
			return fmt.Errorf("%q is outside %s", name, f.dir)
		}
		info, err := os.Lstat(f.Path(name))
		_, ours := f.owned.Files[name]
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return fmt.Errorf("cannot write results to %s: %w", f.dir, err)
		case !ours || !info.Mode().IsRegular():
			return fmt.Errorf("%s was not written by smcctl and would be overwritten; move it, or use another folder", f.Path(name))
		}
	}
	return nil
}

// Commit writes the files and removes those of earlier commits for which keep
// is false (all of them, if it is nil). Whenever it fails or the process dies,
// the directory shows either the old set or the new one.
func (f *Folder) Commit(files []File, keep func(name string) bool) error {
	if Exists(f.Path(readyDir)) {
		if err := f.install(); err != nil {
			return err
		}
	}
	for _, file := range files {
		if err := f.Claim(file.Name); err != nil {
			return err
		}
	}
	if err := f.stage(files, keep); err != nil {
		// Free the space at once; failing that, the next Open does.
		_ = f.change(stagingDir, os.RemoveAll)
		return fmt.Errorf("cannot write results to %s, which is left as it was: %w", f.dir, err)
	}
	return f.install()
}

// change makes one change to the disk.
func (f *Folder) change(name string, do func(path string) error) error {
	if f.fault != nil {
		if err := f.fault(f.Path(name)); err != nil {
			return err
		}
	}
	return do(f.Path(name))
}

// Exists reports anything at a path, a broken link too.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
