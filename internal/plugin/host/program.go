package host

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/digest"
)

// A program is a command line. Its path and folder are absolute.
type program struct {
	path, dir string
	args      []string
}

// Locate reports why a spec names no program, without running anything.
func Locate(spec Spec) error {
	_, err := locate(spec)
	return err
}

func locate(spec Spec) (program, error) {
	if spec.Path == "" {
		return program{}, errors.New("the path of the plugin is empty")
	}
	dir, err := filepath.Abs(spec.Dir)
	if err != nil {
		return program{}, err
	}
	p := program{dir: dir, args: spec.Args}
	p.path = p.resolve(spec.Path)
	info, err := os.Stat(p.path)
	if err != nil || info.IsDir() {
		if other, found := p.search(spec.Path); found {
			p.path, err = filepath.Abs(other)
			return p, err
		}
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return p, fmt.Errorf("plugin %s does not exist; has it been built?", p.path)
	case err != nil:
		return p, fmt.Errorf("plugin %s cannot be read: %w", p.path, errors.Unwrap(err))
	case info.IsDir():
		return p, fmt.Errorf("plugin %s is a folder; name the program in it", p.path)
	case !isProgram(info):
		return p, fmt.Errorf("plugin %s is not executable; if it is a program, run chmod +x on it", p.path)
	}
	return p, nil
}

// search looks for a program that is not at the path given.
func (p program) search(word string) (path string, found bool) {
	if runtime.GOOS == "windows" {
		// This adds .exe, so that one run file serves every system.
		if path, err := exec.LookPath(p.path); err == nil {
			return path, true
		}
	}
	if filepath.Base(word) != word {
		return "", false
	}
	if path, found := Find(strings.TrimPrefix(word, Prefix)); found {
		return path, true
	}
	path, err := exec.LookPath(word)
	return path, err == nil
}

func (p program) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(p.dir, path)
}

// source returns the file that holds the model: the program or, if that is an
// interpreter, the first file among its arguments.
func (p program) source() (path string, found bool) {
	name := strings.TrimSuffix(strings.ToLower(filepath.Base(p.path)), ".exe")
	interpreters := []string{"bash", "dash", "env", "java", "julia", "node", "perl", "py", "pypy", "python", "rscript", "ruby", "sh", "uv", "zsh"}
	if !slices.Contains(interpreters, strings.TrimRight(name, "0123456789.")) {
		return p.path, true
	}
	for i, arg := range p.args {
		if info, err := os.Stat(p.resolve(arg)); err == nil && info.Mode().IsRegular() {
			// The file may be a second interpreter, as after env.
			return program{p.resolve(arg), p.dir, p.args[i+1:]}.source()
		}
	}
	return p.path, false
}

func (p program) name() string {
	path, _ := p.source()
	return filepath.Base(path)
}

// verify checks the pin, if there is one. go-plugin's own check would hash the
// interpreter of a script.
func (p program) verify(pin string) error {
	if pin == "" {
		return nil
	}
	if sum, err := hex.DecodeString(pin); err != nil || len(sum) != sha256.Size {
		return fmt.Errorf("%q is not a SHA-256 digest, which has 64 hexadecimal digits", pin)
	}
	path, found := p.source()
	if !found {
		return fmt.Errorf("%s is an interpreter and no argument names a file, so there is no script to pin", path)
	}
	actual, err := digest.File(path)
	if err != nil {
		return err
	}
	if !strings.EqualFold(actual, pin) {
		return fmt.Errorf("plugin %s was not run: its sha256 is %s, which does not match the pinned %s", path, actual, pin)
	}
	return nil
}

// SHA256 returns the pin that fits the plugin's file, or "" if it has none.
func (p *Plugin) SHA256() (string, error) {
	if path, found := p.process.program.source(); found {
		return digest.File(path)
	}
	return "", nil
}
