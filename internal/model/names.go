package model

import (
	"fmt"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// CheckName says why a user cannot give that name to anything.
func CheckName(name string) error {
	switch {
	case name == "t" || name == "pi":
		return fmt.Errorf("the name %s is reserved; choose another", name)
	case !expr.IsName(name):
		return fmt.Errorf("%q cannot be a name: use letters, digits and _, and start with a letter", name)
	}
	return nil
}

// Indexed names one of a set of quantities, such as a parameter's value in one group.
func Indexed(name, index string) string { return name + "[" + index + "]" }
