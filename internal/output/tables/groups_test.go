package tables

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// population has a shared mu, and in group g a k of g ± 1.
func population(groups int) (*runfile.Run, *smc.Result) {
	run, result := &runfile.Run{FilterName: "ibis", Model: &model.Model{}}, &smc.Result{Quantities: []smc.Quantity{{Name: "mu", Draws: []float64{1, 2, 3}}}}
	for g := range groups {
		label, k := "s "+strconv.Itoa(g), float64(g)
		run.Model.Groups = append(run.Model.Groups, model.Group{Label: label})
		result.Quantities = append(result.Quantities, smc.Quantity{Name: "k[" + label + "]", Group: label, Draws: []float64{k - 1, k, k + 1}})
	}
	return run, result
}

func TestTerminalSumsUpManyGroups(t *testing.T) {
	for groups, want := range map[int]string{
		2: "k[s 0]  0.00  1.00  -0.90  0.00  0.90\nk[s 1]  1.00  1.00   0.10  1.00  1.90\n\nlog evidence",
		9: "2.90\n\n9 groups  lowest mean  median mean  highest mean  median sd\nk          0.00 [s 0]         4.00    8.00 [s 8]       1.00\n\nlog evidence",
	} {
		// compare has only what summary.json holds.
		var stored, text bytes.Buffer
		var summary Summary
		must(t, WriteJSON(&stored, Summarize(population(groups))))
		must(t, json.Unmarshal(stored.Bytes(), &summary))
		must(t, summary.WriteText(&text))
		if !strings.Contains(text.String(), want) || len(summary.Parameters) != 1+groups {
			t.Errorf("got\n%swant it to hold\n%s", &text, want)
		}
	}
}

func TestBestFitAndModesInJSON(t *testing.T) {
	run, result := population(0)
	asJSON := func() string {
		text, err := json.Marshal(Summarize(run, result))
		must(t, err)
		return string(text)
	}
	result.BestFit = &smc.BestFit{LogLikelihood: math.Inf(-1), Values: []float64{2.5}}
	result.Modes = []smc.Mode{{Share: 0.75, Quantities: []smc.Summary{{Mean: 1}}}}
	if text := asJSON(); strings.Contains(text, "best_fit") || strings.Contains(text, "modes") {
		t.Errorf("got %s", text)
	}
	result.BestFit.LogLikelihood, result.Modes = -3, append(result.Modes, smc.Mode{Share: 0.25, Quantities: []smc.Summary{{Mean: 3}}})
	for _, want := range []string{`"best_fit":{"log_likelihood":-3,"parameters":{"mu":2.5}}`, `"modes":[{"share":0.75,"parameters":{"mu":{"mean":1,`, `{"share":0.25,"parameters":{"mu":{"mean":3,`} {
		if text := asJSON(); !strings.Contains(text, want) {
			t.Errorf("%s lacks %s", text, want)
		}
	}
}

func TestDataChecksumCoversGroupsDosesAndCensoring(t *testing.T) {
	group := func(label string, value float64, censored ...int8) model.Group {
		return model.Group{Label: label, Data: smc.Data{Times: []float64{1}, Series: []smc.Series{{Name: "X", Values: []float64{value}, Censored: censored}}}}
	}
	dosed := func(d smc.Dose) model.Group {
		g := group("", 3)
		g.Doses = []smc.Dose{d}
		return g
	}
	sum := func(groups ...model.Group) string { return SummarizeData(groups, nil).SHA256 }
	if released := fmt.Sprintf("%x", sha256.Sum256([]byte("x\t1\t3"))); sum(group("", 3)) != released || sum(group("", 3, 0)) != released {
		t.Error("the checksum of plain data has changed")
	}
	if sum(group("a", 3), group("b", 4)) != sum(group("b", 4), group("a", 3)) {
		t.Error("the order of the groups changed the checksum")
	}
	seen := map[string]int{}
	for i, s := range []string{
		sum(group("", 3)), sum(group("", 3, -1)), sum(group("", 3, 1)), sum(group("a", 3), group("b", 4)), sum(group("a", 4), group("b", 3)),
		sum(dosed(smc.Dose{Amount: 1})), sum(dosed(smc.Dose{Amount: 2})), sum(dosed(smc.Dose{Amount: 1, Time: 0.5})), sum(dosed(smc.Dose{Amount: 1, Rate: 1})),
	} {
		if j, taken := seen[s]; taken {
			t.Errorf("the data sets %d and %d have one checksum", j, i)
		}
		seen[s] = i
	}
}

func TestGroupedBandsAndForecasts(t *testing.T) {
	at := []smc.Summary{{Mean: 1, SD: 2, Q05: -3, Q50: 0, Q95: 5}}
	groups := []GroupBands{
		{"-1", &smc.Bands{Times: []float64{4}, States: []smc.Band{{Name: "x", At: at}}}},
		{"=a, b", &smc.Bands{Times: []float64{7}, Inputs: []smc.Band{{Name: "u", At: at}}}},
	}
	var text bytes.Buffer
	must(t, WriteBands(&text, groups, nil))
	must(t, NewForecast(groups, nil, nil).WriteText(&text))
	const want = `time,kind,name,mean,sd,q05,q50,q95,given,group
4,state,x,1,2,-3,0,5,all,-1
7,input,u,1,2,-3,0,5,all,"'=a, b"
   kind   group  time  mean    sd     5%   50%   95%
x  state  -1     4     1.00  2.00  -3.00  0.00  5.00
u  input  =a, b  7     1.00  2.00  -3.00  0.00  5.00
`
	if text.String() != want {
		t.Errorf("got\n%swant\n%s", &text, want)
	}
}
