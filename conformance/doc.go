// Package conformance checks that a part keeps the promises of its interface in
// package smc. There is a function for each kind of part, which relies on
// nothing but that interface and returns its [Findings]:
//
//	func TestModel(t *testing.T) {
//		if err := conformance.Model(t.Context(), model, nil).Err(); err != nil {
//			t.Error(err)
//		}
//	}
//
// The checks are seeded, so a part that keeps its promises gets the same
// findings every time. A check that does not apply to a part is left out.
package conformance
