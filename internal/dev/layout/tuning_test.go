package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// untuned are the folders under internal/sampler that hold no algorithm with constants to choose, and liuwest, whose
// constants are its settings.
var untuned = []string{"blockwise", "parallel", "density", "liuwest"}

// samplerFiles parses those that are not tests, and hands them to check.
func samplerFiles(t *testing.T, check func(fset *token.FileSet, name string, file *ast.File)) {
	shared, _ := filepath.Glob(root + "/internal/sampler/*.go")
	own, _ := filepath.Glob(root + "/internal/sampler/*/*.go")
	if len(shared) == 0 || len(own) == 0 {
		t.Fatal("there are no samplers")
	}
	fset := token.NewFileSet()
	for _, path := range append(shared, own...) {
		if strings.HasSuffix(path, "_test.go") || slices.Contains(untuned, filepath.Base(filepath.Dir(path))) {
			continue
		}
		file, err := parser.ParseFile(fset, path, nil, parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		check(fset, filepath.Base(path), file)
	}
}

// isPlain reports whether a number belongs to a formula, makes a percentage, or only guards against overflow or a division by zero.
func isPlain(literal *ast.BasicLit) bool {
	x, err := strconv.ParseFloat(literal.Value, 64)
	return err != nil || slices.Contains([]float64{0, 0.5, 1, 2, 100}, x) || math.Abs(math.Log10(x)) >= 12
}

// structural are the named constants that belong to a layout or a formula, and that no experiment would vary.
var structural = []string{"version", "quarters", "ownColumns", "StageKey", "chains", "unresolvedPenalty", "mostNamed"}

func TestTuningStandsInOneFile(t *testing.T) {
	samplerFiles(t, func(fset *token.FileSet, name string, file *ast.File) {
		inspect := func(node ast.Node) bool {
			switch n := node.(type) {
			case *ast.ValueSpec:
				return !slices.Contains(structural, n.Names[0].Name)
			case *ast.IndexExpr, *ast.SliceExpr:
				return false
			case *ast.BinaryExpr:
				return n.Op != token.SHL
			case *ast.CallExpr:
				// These take a count of columns, a stream's place, a share of the progress bar or a base.
				called, ok := n.Fun.(*ast.SelectorExpr)
				return !ok || !slices.Contains([]string{"NewBlock", "borrow", "Inputs", "stream", "Progress", "Pow"}, called.Sel.Name)
			case *ast.BasicLit:
				if !isPlain(n) {
					t.Errorf("%s: %s belongs in the package's tuning.go, with its reason", fset.Position(n.Pos()), n.Value)
				}
			}
			return true
		}
		if name != "tuning.go" {
			ast.Inspect(file, inspect)
		}
	})
}

func TestEachTuningFieldIsExplained(t *testing.T) {
	samplerFiles(t, func(fset *token.FileSet, name string, file *ast.File) {
		ast.Inspect(file, func(node ast.Node) bool {
			spec, ok := node.(*ast.TypeSpec)
			if !ok || !strings.EqualFold(spec.Name.Name, "tuning") {
				return name == "tuning.go"
			}
			// A comment serves the fields below it, up to the next one.
			comment := ""
			for _, field := range spec.Type.(*ast.StructType).Fields.List {
				if field.Doc != nil {
					comment = field.Doc.Text()
				}
				for _, id := range field.Names {
					if !strings.Contains(comment, id.Name) {
						t.Errorf("%s: no comment explains %s", fset.Position(id.Pos()), id.Name)
					}
				}
			}
			return false
		})
	})
}
