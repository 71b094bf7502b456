package conformance

import (
	"errors"
	"slices"
	"testing"
)

// expect asks that the named check fails or, if the name is empty, that none does.
func expect(t *testing.T, findings Findings, check string) {
	t.Helper()
	if check == "" {
		if err := findings.Err(); err != nil || len(findings) < 3 {
			t.Errorf("a sound part got %d findings: %v", len(findings), err)
		}
		return
	}
	i := slices.IndexFunc(findings, func(f Finding) bool { return f.Check == check && f.Err != nil })
	if i < 0 {
		t.Fatalf("the check %q did not fail: %v", check, findings)
	}
	t.Log(findings[i].Err)
}

func TestErrNamesEachFailure(t *testing.T) {
	cause := errors.New("b")
	err := Findings{{"one", nil}, {"two", errors.New("a")}, {"three", cause}}.Err()
	if err.Error() != "two: a\nthree: b" || !errors.Is(err, cause) {
		t.Errorf("got %q", err)
	}
}
