package study

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/smc"
)

// A pin is a comment at the end of a stored run file, with the digest of a file
// among the plugin's arguments. Results are filed under the run file's content,
// and so under that file's too.
const (
	pinPrefix = "# model.args: sha256 "
	pinFormat = pinPrefix + "%x of %q\n"
)

// pinArguments returns the pins for a resolved run file.
func (pl *planner) pinArguments(ctx context.Context, resolved []byte, options runfile.Options) (pins string, err error) {
	paths, unpinned := argumentFiles(resolved), map[string]os.FileInfo{}
	for _, path := range paths {
		if _, known := pl.pins[path]; !known {
			if unpinned[path], err = os.Stat(path); err != nil {
				return "", err
			}
		}
	}
	if len(unpinned) > 0 {
		// A second start shows which of the files the plugin writes, such as its log.
		options.NoData, options.Stdin = true, strings.NewReader("")
		if run, err := runfile.Load(ctx, pl.RunFile, options); err == nil {
			run.Close()
		}
	}
	for path, before := range unpinned {
		pl.pins[path] = ""
		if after, err := os.Stat(path); err == nil && after.Size() == before.Size() && after.ModTime().Equal(before.ModTime()) {
			if pl.pins[path], err = pin(ctx, path); err != nil {
				delete(pl.pins, path)
				return "", err
			}
		}
	}
	for _, path := range paths {
		pins += pl.pins[path]
	}
	return pins, nil
}

// argumentFiles returns the files among a plugin's arguments. It relies on a resolved run file giving each
// one's whole path.
func argumentFiles(resolved []byte) (paths []string) {
	var file struct{ Model struct{ Args []string } }
	// A model that is only a name does not decode, and has no arguments.
	if !bytes.Contains(resolved, []byte("args:")) || yaml.Unmarshal(resolved, &file) != nil {
		return nil
	}
	for _, arg := range file.Model.Args {
		if !filepath.IsAbs(arg) {
			_, arg, _ = strings.Cut(arg, "=")
		}
		if info, err := os.Stat(arg); err == nil && filepath.IsAbs(arg) && info.Mode().IsRegular() {
			paths = append(paths, arg)
		}
	}
	return paths
}

func pin(ctx context.Context, path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(interruptibleWriter{ctx, hash}, file)
	return fmt.Sprintf(pinFormat, hash.Sum(nil), path), err
}

// checkArguments checks that the files pinned in a stored run file are unchanged.
func checkArguments(ctx context.Context, runFile string) error {
	content, err := os.ReadFile(runFile)
	if err != nil {
		return err
	}
	for line := range strings.Lines(string(content)) {
		if !strings.HasPrefix(line, pinPrefix) {
			continue
		}
		var sum []byte
		var path string
		if _, err := fmt.Sscanf(line, pinFormat, &sum, &path); err != nil {
			return fmt.Errorf("%s: %w", runFile, errDamaged)
		}
		if now, err := pin(ctx, path); err != nil {
			return fmt.Errorf("cannot check a file among the plugin's arguments: %w", err)
		} else if now != line {
			return smc.Mistakef(nil, "%s, which is among the plugin's arguments, has changed since the study was started; put it back, or start the study again from its run file", path)
		}
	}
	return nil
}
