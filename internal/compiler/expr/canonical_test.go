package expr

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

// wrap returns a random operator or call around a tree.
func wrap(random *rand.Rand, tree *Tree) *Tree {
	leaves := []*Tree{Named("x"), Value(2), Value(-2.5), Value(math.Copysign(0, -1)), Value(math.Inf(1)), Value(math.Inf(-1)), Value(math.NaN())}
	names := []string{Negate, "exp", "max", "+", "-", "*", "/", "^", "<"}
	name, leaf := names[random.IntN(len(names))], leaves[random.IntN(len(leaves))]
	switch {
	case name == Negate || name == "exp":
		return Apply(name, tree)
	case random.IntN(2) == 0:
		return Apply(name, leaf, tree)
	}
	return Apply(name, tree, leaf)
}

func TestCanonicalAgreesWithTheParser(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		tree := Named("y")
		for range 1 + random.IntN(8) {
			tree = wrap(random, tree)
		}
		got, _ := tree.Canonical()
		want, err := Parse(tree.String())
		if err != nil {
			t.Fatal(err)
		}
		want.typed = ""
		if !reflect.DeepEqual(got, want) || got.String() != tree.String() {
			t.Fatalf("%s became %s", tree, got)
		}
		// Both must accept it at the limit of depth, and refuse it one level deeper.
		for range MaxDepth - got.nesting(0) {
			tree = Apply("exp", tree)
		}
		for deep, fits := range map[*Tree]bool{tree: true, Apply("exp", tree): false} {
			_, err := deep.Canonical()
			_, parseErr := Parse(deep.String())
			if (err == nil) != fits || (parseErr == nil) != fits {
				t.Fatalf("around %s, Canonical says %v, and the parser %v", got, err, parseErr)
			}
		}
	}
}

func TestCanonicalRefusesAnExponentialTree(t *testing.T) {
	tree := Named("x")
	for range 100 {
		tree = Apply("max", tree, tree)
	}
	if _, err := tree.Canonical(); err == nil || !strings.Contains(err.Error(), "longer than the limit") {
		t.Errorf("got %v", err)
	}
}
