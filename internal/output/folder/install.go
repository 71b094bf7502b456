package folder

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// install puts the ready set in place. It can be repeated after dying anywhere.
//
// No system call replaces several files at once, so each name first becomes a
// symbolic link, through one link that all share, to the content it had.
// Turning the shared link switches the whole set, and then the new files take
// the links' places. Where links cannot be made the old files move out
// before any new one moves in, and a kill among those moves is made good by the
// next Open.
func (f *Folder) install() error {
	if err := f.switchSet(); err != nil {
		return fmt.Errorf("%w\nThe new results are saved, and the next command that writes to %s puts them in place", err, f.dir)
	}
	return nil
}

func (f *Folder) switchSet() error {
	nextManifest := readyDir + "/" + path.Base(manifestFile)
	if !Exists(f.Path(nextManifest)) {
		return f.removeScaffolding() // it is moved last, so all else is done
	}
	next, err := readManifest(f.Path(nextManifest))
	if err != nil {
		return err
	}
	var arriving, leaving []string
	for name := range next.Files {
		if Exists(f.Path(readyDir + "/" + name)) {
			arriving = append(arriving, name)
		}
	}
	for name := range f.owned.Files {
		if _, stays := next.Files[name]; !stays && (isRegular(f.Path(name)) || f.diverted(name)) {
			leaving = append(leaving, name)
		}
	}
	changing := slices.Concat(arriving, leaving)
	slices.Sort(changing)
	for _, name := range changing {
		if err := f.rescue(name); err != nil {
			return blame(f.Path(name), err)
		}
	}
	live, _ := os.Readlink(f.Path(liveLink))
	if live == path.Base(readyDir) || runtime.GOOS != "windows" && f.switchByLinks(changing) == nil {
		err = f.replaceLinks(arriving, leaving)
	} else {
		err = f.switchByMoves(changing, arriving)
	}
	if err != nil {
		return err
	}
	if err := f.rename(nextManifest, manifestFile); err != nil {
		return err
	}
	f.owned = next
	syncDir(f.dir)
	return f.removeScaffolding()
}

func (f *Folder) switchByLinks(names []string) error {
	if err := f.link(liveLink, path.Base(previousDir)); err != nil {
		return err
	}
	for _, name := range names {
		if previous := previousDir + "/" + name; isRegular(f.Path(name)) && !Exists(f.Path(previous)) {
			if err := f.create(previous, func(path string) error { return os.Link(f.Path(name), path) }); err != nil {
				return err
			}
		}
		if err := f.link(name, throughLive(name)); err != nil {
			return err
		}
	}
	return f.link(liveLink, path.Base(readyDir))
}

func (f *Folder) replaceLinks(arriving, leaving []string) error {
	for _, name := range arriving {
		if err := f.rename(readyDir+"/"+name, name); err != nil {
			return blame(f.Path(name), err)
		}
	}
	for _, name := range leaving {
		if err := f.change(name, os.Remove); err != nil {
			return blame(f.Path(name), err)
		}
	}
	return nil
}

// switchByMoves installs the set where links cannot be made. If a move fails, as on Windows that of a file
// which a spreadsheet has open, it undoes the others.
func (f *Folder) switchByMoves(changing, arriving []string) error {
	type move struct{ name, from, to string }
	var moves []move
	for _, name := range changing {
		if isRegular(f.Path(name)) || f.diverted(name) {
			moves = append(moves, move{name, name, outgoingDir + "/" + name})
		}
	}
	for _, name := range arriving {
		moves = append(moves, move{name, readyDir + "/" + name, name})
	}
	for i, m := range moves {
		err := f.rename(m.from, m.to)
		if err == nil {
			continue
		}
		for _, made := range slices.Backward(moves[:i]) {
			if f.rename(made.to, made.from) != nil {
				break // to go on would put old files among new ones
			}
		}
		return blame(f.Path(m.name), err)
	}
	return nil
}

// link replaces name with a symbolic link in one step.
func (f *Folder) link(name, target string) error {
	const fresh = stagingDir + "/link"
	err := f.create(fresh, func(path string) error {
		_ = os.Remove(path) // left by a kill
		return os.Symlink(target, path)
	})
	if err != nil {
		return err
	}
	return f.rename(fresh, name)
}

func throughLive(name string) string {
	return filepath.FromSlash(strings.Repeat("../", strings.Count(name, "/")) + liveLink + "/" + name)
}

func (f *Folder) diverted(name string) bool {
	target, _ := os.Readlink(f.Path(name))
	return target == throughLive(name)
}

func (f *Folder) removeScaffolding() error {
	for _, name := range []string{liveLink, previousDir, outgoingDir, stagingDir, readyDir} {
		if err := retryWhileHeld(func() error { return f.change(name, os.RemoveAll) }); err != nil {
			return err
		}
	}
	return nil
}
