#!/usr/bin/env bash
# Fails if a public package has changed so that a program written against a
# release would not compile. .ci/released lists their commits.
set -euo pipefail

module=$(go list -m)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

GOBIN=$scratch go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
"$scratch/apidiff" -m -w "$scratch/new.api" "$module"
for released in $(<.ci/released); do
	mkdir "$scratch/$released"
	git archive "$released" | tar -x -C "$scratch/$released"
	(cd "$scratch/$released" && "$scratch/apidiff" -m -w "$scratch/old.api" "$module")
	# apidiff leaves out internal packages, and exits with 0 whatever it finds.
	breaks=$("$scratch/apidiff" -m -incompatible "$scratch/old.api" "$scratch/new.api" 2>"$scratch/log") || {
		cat "$scratch/log" >&2
		exit 1
	}
	if [[ -n $breaks ]]; then
		printf 'the public API of %s is broken:\n%s\n' "$released" "$breaks" >&2
		exit 1
	fi
	echo "the public API of $released holds"
done
