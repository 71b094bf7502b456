package family

import (
	"testing"

	"github.com/smcctl/smcctl/internal/model"
)

func TestEveryFamilyOfTheModelIsHere(t *testing.T) {
	for _, d := range model.Families() {
		if Observations[d.Name] == nil {
			t.Errorf("the family %s is missing", d.Name)
		}
	}
}
