package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Check reports a command of Slurm's that is not installed.
func Check() error {
	for _, name := range []string{"sbatch", "squeue", "scancel", "scontrol"} {
		if _, err := exec.LookPath(name); err != nil {
			return fmt.Errorf("Slurm's %s is not on the PATH; run this on a cluster's login node, or use the local executor", name) //nolint:staticcheck // a proper noun
		}
	}
	return nil
}

// ArrayLimit returns the most elements that a job array may have on every one of
// the clusters.
func ArrayLimit(ctx context.Context, clusters string) (int, error) {
	var configs string
	for _, cluster := range Clusters(clusters) {
		config, err := call(ctx, cluster, "", "scontrol", "show", "config")
		if err != nil {
			return 0, err
		}
		configs += config
	}
	return parseArrayLimit(configs)
}

func parseArrayLimit(config string) (int, error) {
	limit := -1
	for _, match := range regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks) *= *(\d{1,9})`).FindAllStringSubmatch(config, -1) {
		if n, _ := strconv.Atoi(match[1]); limit < 0 || n < limit {
			limit = n
		}
	}
	switch limit {
	case -1:
		return 0, fmt.Errorf("scontrol show config does not give MaxArraySize")
	case 0:
		return 0, fmt.Errorf("this cluster has job arrays switched off (MaxArraySize is 0)")
	}
	return limit, nil
}

// An Array is Size jobs, each of which runs Command with its index, from zero,
// as a last argument.
type Array struct {
	Name    string
	Size    int
	Command []string
	// Dir is absolute. The jobs run there, and leave their logs there.
	Dir     string
	Options Options
	// Queued lists the arrays with which this one shares the user's throttle.
	Queued []ArrayID
}

// An ArrayID is a job ID, which means something only on its cluster.
type ArrayID struct{ Cluster, Number string }

func (id ArrayID) String() string {
	if id.Cluster == "" {
		return id.Number
	}
	return id.Number + " on " + id.Cluster
}

// Log returns the file that holds the output of one job.
func Log(dir, name string, index int) string {
	return filepath.Join(dir, fmt.Sprintf("%s-%d.log", name, index))
}

// ErrSubmitLimit marks a refusal that a smaller array, or a later one, may escape.
// Each element counts against MaxSubmitJobs and GrpSubmitJobs.
var ErrSubmitLimit = errors.New("too many jobs in the queue")

// Submit returns the job ID of the array.
func Submit(ctx context.Context, a Array) (ArrayID, error) {
	if strings.Contains(a.Dir, `\`) {
		return ArrayID{}, fmt.Errorf("sbatch cannot write logs to %s, whose path has a backslash", a.Dir)
	}
	script := "#!/bin/sh\nexec"
	for _, word := range a.Command {
		script += " '" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	script += " \"$SLURM_ARRAY_TASK_ID\"\n"
	cluster, options := a.Options.forArray(a.Size, a.Queued)
	// The last of a repeated option counts, so these follow the user's.
	out, err := call(ctx, cluster, script, "sbatch", append(options, "--parsable", "--job-name="+a.Name, "--chdir="+a.Dir,
		"--output="+filepath.Join(strings.ReplaceAll(a.Dir, "%", "%%"), a.Name+"-%a.log"))...)
	if err != nil {
		if blamesSubmitLimit(err.Error()) {
			err = fmt.Errorf("%w: %w", ErrSubmitLimit, err)
		}
		return ArrayID{}, err
	}
	// The answer is "ID" or "ID;cluster"; a site's wrapper may add lines of its own.
	match := regexp.MustCompile(`(?m)^(\d+)(?:;(.*))?$`).FindStringSubmatch(out)
	if match == nil {
		return ArrayID{}, fmt.Errorf("sbatch answered %q, and not with a job ID", strings.TrimSpace(out))
	}
	if strings.Contains(cluster, ",") {
		cluster = strings.TrimSpace(match[2])
	}
	return ArrayID{cluster, match[1]}, nil
}

// blamesSubmitLimit reports whether sbatch's message blames the limit on queued jobs. It goes by the limit
// that is named; the last line is the same for every limit of the account, and may come alone.
func blamesSubmitLimit(message string) bool {
	if named := regexp.MustCompile(`\b(?:Assoc|QOS)?(?:Max|Min|Grp)[A-Z]\w+`).FindString(message); named != "" {
		return strings.Contains(named, "Submit")
	}
	return strings.Contains(message, "job submit limit")
}

// A Job is an element of an array.
type Job struct {
	Name  string
	Array ArrayID
	// Index is [Unstarted] for the elements that ended together while they waited.
	Index         int
	State, Reason string
}

// Unstarted is the index of all the elements of an array that ended together before they started.
const Unstarted = -1

// Completed reports that the job's command ended with status zero.
func (j Job) Completed() bool { return j.State == "COMPLETED" }

// Failed reports that the job ended in any other way.
func (j Job) Failed() bool {
	return slices.Contains([]string{"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"}, j.State)
}

// Ended reports that the job will run no more.
func (j Job) Ended() bool { return j.Completed() || j.Failed() }

// Queue lists the user's jobs of those names on a cluster, which remembers ended
// ones for some minutes. Names, unlike IDs, are known before sbatch answers, and
// are no error once they are forgotten.
func Queue(ctx context.Context, cluster string, names []string) (jobs []Job, err error) {
	for some := range slices.Chunk(names, 1000) {
		// Left to itself, squeue omits hidden partitions and some states.
		out, err := call(ctx, cluster, "", "squeue", "--me", "--all", "--array", "--states=all", "--noheader",
			"--format=%j|%F|%K|%T|%r", "--name="+strings.Join(some, ","))
		if err != nil {
			return nil, err
		}
		more, err := parseQueue(cluster, out)
		if err != nil {
			return nil, err
		}
		jobs = append(jobs, more...)
	}
	return jobs, nil
}

func parseQueue(cluster, out string) (jobs []Job, err error) {
	for line := range strings.Lines(out) {
		f := strings.SplitN(strings.TrimSpace(line), "|", 5)
		if len(f) < 5 {
			continue
		}
		job := Job{Name: f[0], Array: ArrayID{cluster, f[1]}, State: f[3], Reason: f[4]}
		if job.Index, err = strconv.Atoi(f[2]); err != nil || job.Index < 0 {
			job.Index = Unstarted
			if !job.Ended() {
				return nil, fmt.Errorf("squeue gave no array index in %q", strings.TrimSpace(line))
			}
		}
		jobs = append(jobs, job)
	}
	return jobs, nil
}

// ArrayIDs lists the arrays that have a job yet to end.
func ArrayIDs(jobs []Job) (ids []ArrayID) {
	for _, job := range jobs {
		if !job.Ended() && !slices.Contains(ids, job.Array) {
			ids = append(ids, job.Array)
		}
	}
	return ids
}

// Cancel ends whole arrays. One that has just ended is no error.
func Cancel(ctx context.Context, ids []ArrayID) error {
	numbers := map[string][]string{}
	for _, id := range ids {
		numbers[id.Cluster] = append(numbers[id.Cluster], id.Number)
	}
	// The clusters are asked at once, so that one that does not answer delays no other.
	answers := make(chan error)
	for cluster, some := range numbers {
		go func() {
			_, err := call(ctx, cluster, "", "scancel", append([]string{"--quiet"}, some...)...)
			answers <- err
		}()
	}
	var err error
	for range numbers {
		err = errors.Join(err, <-answers)
	}
	return err
}

// CancelCommand spells, for the user, how to cancel the array of that name.
func CancelCommand(cluster, name string) string {
	return "scancel " + strings.Join(on(cluster, "--name="+name), " ")
}

func on(cluster string, args ...string) []string {
	if cluster == "" {
		return args
	}
	return append([]string{"--clusters=" + cluster}, args...)
}

func call(ctx context.Context, cluster, stdin, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, on(cluster, args...)...)
	var stdout, stderr bytes.Buffer
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	cmd.Env, cmd.WaitDelay = slices.DeleteFunc(os.Environ(), misleads), time.Second
	ended := make(chan error, 1)
	go func() { ended <- cmd.Run() }()
	select {
	case err := <-ended:
		if err != nil {
			return "", cmp.Or(ctx.Err(), fmt.Errorf("%s failed: %s", name, cmp.Or(strings.TrimSpace(stderr.String()), err.Error())))
		}
		return stdout.String(), nil
	case <-ctx.Done():
		// The child of a site's wrapper keeps the pipes open after the kill.
		return "", ctx.Err()
	}
}

// misleads reports whether an environment variable would hide jobs from squeue or scancel, or keep sbatch from
// returning.
func misleads(variable string) bool {
	return slices.ContainsFunc([]string{"SQUEUE_", "SCANCEL_", "SBATCH_WAIT=", "SBATCH_CLUSTERS=", "SLURM_CLUSTERS="}, func(prefix string) bool {
		return strings.HasPrefix(variable, prefix)
	})
}
