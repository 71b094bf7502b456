//go:build unix

package host

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/smcctl/smcctl/internal/plugin/wire"
)

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// running counts a zombie as ended, since in a container nobody may reap it.
func running(pid int) bool {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return syscall.Kill(pid, 0) == nil && !bytes.Contains(stat, []byte(") Z "))
}

func entries(dir string) []os.DirEntry {
	all, _ := os.ReadDir(dir)
	return all
}

// shortTempDir is short enough for sockets, which t.TempDir may not be.
func shortTempDir(t *testing.T) string {
	dir, err := os.MkdirTemp("/tmp", "sockets")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func TestNothingOutlivesTheHost(t *testing.T) {
	t.Parallel()
	// One plugin is stuck before its handshake, and one in a call, with a child.
	for plugin, processes := range map[string]int{"silent": 1, "spawns": 2} {
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
			t.Run(plugin+" "+signal.String(), func(t *testing.T) {
				pids, sockets := t.TempDir(), shortTempDir(t)
				spec := role("host", plugin, pids)
				var stdout, stderr strings.Builder
				host := exec.CommandContext(t.Context(), spec.Path, spec.Args...)
				host.Env, host.Stdout, host.Stderr = append(os.Environ(), "TMPDIR="+sockets), &stdout, &stderr
				host.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
				if err := host.Start(); err != nil {
					t.Fatal(err)
				}
				eventually(t, "the plugin is stuck", func() bool { return len(entries(pids)) == processes })
				if plugin == "silent" {
					if info, err := entries(sockets)[0].Info(); err != nil || info.Mode().Perm() != 0o700 {
						t.Errorf("the socket's folder is not private: %v, %v", info, err)
					}
				}
				// A terminal signals the whole group.
				if err := syscall.Kill(-host.Process.Pid, signal); err != nil {
					t.Fatal(err)
				}
				if err := host.Wait(); signal == syscall.SIGINT && (err != nil || stdout.String() != "true") {
					t.Errorf("the host did not end as cancelled: %v, %q", err, &stdout)
				}
				if stderr.Len() > 0 {
					t.Errorf("the host logged:\n%s", &stderr)
				}
				for _, entry := range entries(pids) {
					pid, _ := strconv.Atoi(entry.Name())
					eventually(t, "the plugin has ended", func() bool { return !running(pid) })
				}
				eventually(t, "the socket is gone", func() bool { return len(entries(sockets)) == 0 })
			})
		}
	}
}

// This is all that ends a plugin where there is no guardian.
func TestPluginEndsWithItsStandardInput(t *testing.T) {
	spec := role("fhn")
	cmd := exec.CommandContext(t.Context(), spec.Path, spec.Args...)
	cmd.Env = append(os.Environ(), wire.CookieKey+"="+wire.CookieValue, "PLUGIN_UNIX_SOCKET_DIR="+shortTempDir(t))
	stdin, _ := cmd.StdinPipe()
	stdout, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	if _, err := io.ReadFull(stdout, make([]byte, len("1|1|unix"))); err != nil {
		t.Fatal(err)
	}
	stdin.Close()
	go func() { _ = cmd.Wait() }()
	eventually(t, "the plugin has ended", func() bool { return !running(cmd.Process.Pid) })
}

func TestCloseLetsThePluginEndByItself(t *testing.T) {
	p := open(t, role("fhn"))
	if _, err := os.Stat(p.process.socketDir); err == nil {
		t.Error("the socket is still there once connected")
	}
	p.Close()
	if state := p.process.cmd.ProcessState; !state.Success() || running(p.process.group.guardian.Process.Pid) {
		t.Errorf("the plugin ended with %v, or its guardian did not", state)
	}
	wantError(t, advance(t.Context(), p.Model(), 1, 1), "plugin ")
}

func TestCloseEndsAFrozenPlugin(t *testing.T) {
	t.Parallel()
	p := open(t, role("fhn"))
	pid := p.process.cmd.Process.Pid
	if err := syscall.Kill(pid, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	p.Close()
	if running(pid) {
		t.Error("the plugin is still running")
	}
}

func TestTemporaryFolderTooLongForASocket(t *testing.T) {
	long := filepath.Join(t.TempDir(), strings.Repeat("x", 120))
	if err := os.Mkdir(long, 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", long)
	if err := advance(t.Context(), open(t, role("fhn")).Model(), 1, 1); err != nil {
		t.Error(err)
	}
}

func TestSocketOutsideThePrivateFolderIsRefused(t *testing.T) {
	_, err := Open(t.Context(), role("prints", "1|1|unix|"+filepath.Join(shortTempDir(t), "s")+"|grpc\n"))
	wantMistake(t, err, "model.plugin", "where others could reach it")
}
