package slurm

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Options are a user's options for sbatch, with those set apart that bear on more
// than one call of it.
type Options struct {
	// Clusters lists those to choose from, with commas. Empty means the local one.
	Clusters string
	// throttle is the most jobs to run at once, or zero.
	throttle int
	rest     []string
}

// ReadOptions takes one option with its value from each word. As for sbatch, they
// beat the environment, and the last of a kind counts.
func ReadOptions(words []string) (o Options, err error) {
	indices := os.Getenv("SBATCH_ARRAY_INX")
	o.Clusters = os.Getenv("SLURM_CLUSTERS")
	for _, word := range words {
		name, value, _ := strings.Cut(word, "=")
		if len(word) >= 2 && word[1] != '-' {
			name, value = word[:2], word[2:]
		}
		value = strings.TrimSpace(value)
		switch {
		case name == "-M" || name == "--cluster" || name == "--clusters":
			o.Clusters = value
		case name == "-a" || len(name) > len("--a") && strings.HasPrefix("--array", name):
			indices = value
		default:
			o.rest = append(o.rest, word)
			continue
		}
		if value == "" {
			return o, fmt.Errorf("sbatch's option %s needs its value in the same word, as in --clusters=NAME or --array=%%20", word)
		}
	}
	if names := Clusters(o.Clusters); o.Clusters != "" && (slices.Contains(names, "") || slices.Contains(names, "all")) {
		return o, fmt.Errorf("jobs cannot be followed on the clusters %q; name each, as in --clusters=east,west", o.Clusters)
	}
	// The indices are ours to choose, so only the throttle is taken.
	if _, most, throttled := strings.Cut(indices, "%"); throttled {
		if o.throttle, err = strconv.Atoi(most); err != nil || o.throttle < 0 {
			return o, fmt.Errorf("sbatch's --array=%s needs a number of jobs after the %%, as in --array=%%20", indices)
		}
	}
	return o, nil
}

// Clusters splits a list of clusters. The local one is "".
func Clusters(list string) []string { return strings.Split(list, ",") }

// forArray returns the options for an array of that size, given those in the queue.
func (o Options) forArray(size int, queued []ArrayID) (cluster string, words []string) {
	cluster, words = o.Clusters, slices.Clone(o.rest)
	indices := fmt.Sprintf("--array=0-%d", size-1)
	if o.throttle == 0 {
		return cluster, append(words, indices)
	}
	// A throttle holds within one array, so the arrays must take turns.
	dependency := "--dependency=afterany"
	for _, id := range queued {
		if id.Cluster == queued[0].Cluster && slices.Contains(Clusters(o.Clusters), id.Cluster) {
			cluster, dependency = id.Cluster, dependency+":"+id.Number
		}
	}
	if strings.Contains(dependency, ":") {
		words = append(words, dependency)
	}
	return cluster, append(words, fmt.Sprintf("%s%%%d", indices, o.throttle))
}
