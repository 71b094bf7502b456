package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// doesOtherWork reports an initialiser that is not there for the value that the condition tests.
func doesOtherWork(s *ast.IfStmt) bool {
	assignment, ok := s.Init.(*ast.AssignStmt)
	switch {
	case !ok:
		return s.Init != nil
	case assignment.Tok == token.DEFINE:
		return false
	}
	return assignment.Tok != token.ASSIGN || len(assignment.Rhs) > 1 ||
		!slices.ContainsFunc(assignment.Lhs, func(target ast.Expr) bool { return mentions(s.Cond, target) })
}

func mentions(in, target ast.Expr) bool {
	for n := range ast.Preorder(in) {
		if e, ok := n.(ast.Expr); ok && types.ExprString(e) == types.ExprString(target) {
			return true
		}
	}
	return false
}

func TestInitialisersServeTheirConditions(t *testing.T) {
	files := token.NewFileSet()
	err := filepath.WalkDir(root, func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") {
			return err
		}
		file, err := parser.ParseFile(files, name, nil, parser.ParseComments)
		if err != nil || ast.IsGenerated(file) {
			return err
		}
		for n := range ast.Preorder(file) {
			if s, ok := n.(*ast.IfStmt); ok && doesOtherWork(s) {
				t.Errorf("%s: the initialiser does other work; give it a line of its own", files.Position(s.Pos()))
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
