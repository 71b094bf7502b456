// Package pluginhost finds model plugins, runs them as child processes and
// presents each as an smc.Model.
package pluginhost

import (
	"context"
	"errors"
	"time"

	"github.com/smcctl/smcctl/smc"
)

// A Spec says which program to run. It mirrors the run file's model section.
type Spec struct {
	// Path is the program, relative to Dir. A bare word that names no file
	// there is looked up on the search path for plugins, and then on PATH.
	Path string
	Args []string
	// Dir is the plugin's working folder: the run file's. Empty means the host's.
	Dir string
	// SHA256, in hex, pins the program, or the script if Path is an interpreter.
	SHA256 string
	// Timeout is how long one call may take. Zero lets the host judge by the
	// plugin's pace so far.
	Timeout time.Duration
}

// A Plugin is a running plugin process.
type Plugin struct {
	model smc.Model
	path  string
}

// Open starts the plugin and asks it to describe its model. ctx bounds only the
// start. A failure is a [*smc.Mistake] at {"model", "plugin"} or {"model", "sha256"}.
func Open(ctx context.Context, spec Spec) (*Plugin, error) {
	return nil, errors.New("this build cannot run plugins")
}

// Model returns the plugin's model, which is usable until Close.
func (p *Plugin) Model() smc.Model { return p.model }

// Path returns the absolute path of the program.
func (p *Plugin) Path() string { return p.path }

// Close ends the process and removes its socket. It may be called more than once.
func (p *Plugin) Close() error { return nil }
