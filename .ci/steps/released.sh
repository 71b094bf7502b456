#!/usr/bin/env bash
# Holds this tree to what each release in .ci/released has stored.
set -euo pipefail

.ci/install python3-grpcio python3-numpy

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
go build -o "$scratch/smcctl" ./cmd/smcctl
for released in $(<.ci/released); do
	echo "release $released"
	.ci/continue-release "$released" "$scratch/smcctl"
done
