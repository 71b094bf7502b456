package petab_test

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/input/petab"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/smc"
)

// In the model x′ = inflow − k·x, from x = 1.
const inflowModel = `<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model><listOfParameters>
<parameter id="x" value="1" constant="false"/><parameter id="inflow" value="0" constant="true"/><parameter id="k" value="9" constant="true"/>
</listOfParameters><listOfRules><rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><minus/><ci>inflow</ci><apply><times/><ci>k</ci><ci>x</ci></apply></apply></math></rateRule></listOfRules></model></sbml>`

// path is x after a time, at k = 0.5.
func path(from, inflow, time float64) float64 { return 2*inflow + (from-2*inflow)*math.Exp(-time/2) }

// In files, a table has | between its cells and ; between its rows.
type files map[string]string

var (
	first = files{
		"problem.yaml": "format_version: 1\nparameter_file: p.tsv\nproblems: [{sbml_files: [m.xml], condition_files: [c.tsv], observable_files: [o.tsv], measurement_files: [y.tsv]}]",
		"m.xml":        inflowModel,
		"p.tsv":        "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate;k|log10|0.01|10|0.5|1",
		"c.tsv":        "conditionId|inflow|x;off|0|;on|3|;again|1|4",
		"o.tsv":        "observableId|observableFormula|noiseFormula;y|x|0.3",
		"y.tsv":        "observableId|simulationConditionId|time|measurement;y|on|1|2",
	}
	second = first.with(files{
		"problem.yaml": "format_version: 2.0.0\nparameter_files: [p.tsv]\nmodel_files: {m: {location: m.xml, language: sbml}}\n" +
			"condition_files: [c.tsv]\nexperiment_files: [e.tsv]\nobservable_files: [o.tsv]\nmeasurement_files: [y.tsv]",
		"p.tsv": "parameterId|lowerBound|upperBound|nominalValue|estimate;k|0.01|10|0.5|true",
		"c.tsv": "conditionId|targetId|targetValue;on|inflow|3;off|inflow|0;double|x|2*x",
		"e.tsv": "experimentId|time|conditionId;e|0|on",
		"y.tsv": "observableId|experimentId|time|measurement;y|e|1|2",
	})
)

func (f files) with(changes files) files {
	f = maps.Clone(f)
	maps.Copy(f, changes)
	return f
}

func (f files) content(name string) []byte {
	if filepath.Ext(name) == ".tsv" {
		return []byte(strings.NewReplacer("|", "\t", ";", "\n", "&", ";").Replace(f[name]) + "\n")
	}
	return []byte(f[name])
}

func (f files) logEvidence(t *testing.T, nominal bool) (float64, error) {
	dir := t.TempDir()
	for name := range f {
		if err := os.WriteFile(filepath.Join(dir, name), f.content(name), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	run, err := runfile.Load(t.Context(), filepath.Join(dir, "problem.yaml"), runfile.Options{Set: []string{fmt.Sprint("nominal=", nominal)}})
	if err != nil {
		return 0, err
	}
	defer run.Close()
	result, err := run.Fit(t.Context(), smc.Options{Seed: 1})
	if err != nil {
		return 0, err
	}
	return result.LogEvidence, nil
}

func normal(y, mean, sd float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(y) }

func TestLikelihoodsMatchClosedForms(t *testing.T) {
	const measured, before = "observableId|simulationConditionId|time|measurement", "|preequilibrationConditionId;"
	const noisy, plain = "observableId|observableFormula|noiseFormula|observableTransformation|noiseDistribution;y|x|0.3|", 0.3
	on := path(1, 3, 1)
	for name, c := range map[string]struct {
		files
		want float64
	}{
		"conditions and replicates": {first.with(files{"y.tsv": measured + ";y|on|1|2;y|again|2|3;y|on|1|2.5;y|off|0|1"}),
			normal(2, on, plain) + normal(2.5, on, plain) + normal(3, path(4, 1, 2), plain) + normal(1, 1, plain)},
		"pre-equilibration": {first.with(files{"y.tsv": measured + before + "y|off|1|3|on;y|again|1|3|on"}), normal(3, path(6, 0, 1), plain) + normal(3, path(4, 1, 1), plain)},
		"a steady state":    {first.with(files{"y.tsv": measured + ";y|on|inf|5.5;y|on|1|2"}), normal(5.5, 6, plain) + normal(2, on, plain)},
		"log":               {first.with(files{"o.tsv": noisy + "log|normal"}), distuv.LogNormal{Mu: math.Log(on), Sigma: plain}.LogProb(2)},
		"log10":             {first.with(files{"o.tsv": noisy + "log10|normal"}), normal(math.Log10(2), math.Log10(on), plain) - math.Log(2*math.Ln10)},
		"laplace":           {first.with(files{"o.tsv": noisy + "lin|laplace"}), distuv.Laplace{Mu: on, Scale: plain}.LogProb(2)},
		"log laplace":       {first.with(files{"o.tsv": noisy + "log|laplace"}), distuv.Laplace{Mu: math.Log(on), Scale: plain}.LogProb(math.Ln2) - math.Ln2},
		"placeholders": {first.with(files{
			"o.tsv": "observableId|observableFormula|noiseFormula;y|observableParameter1_y*x + observableParameter2_y|noiseParameter1_y",
			"y.tsv": measured + "|observableParameters|noiseParameters;y|on|1|2|k&1|0.2;y|on|1|9|3&0|k",
		}), normal(2, on/2+1, 0.2) + normal(9, 3*on, 0.5)},
		"version 2": {second, normal(2, on, plain)},
		"periods": {second.with(files{"e.tsv": "experimentId|time|conditionId;e|-inf|on;e|1|off;e|2|double", "y.tsv": "observableId|experimentId|time|measurement;y|e|2|7;y|e|3|4;y||1|1"}),
			normal(7, 2*path(6, 0, 1), plain) + normal(4, 2*path(6, 0, 2), plain) + normal(1, path(1, 0, 1), plain)},
		"log-normal in version 2": {second.with(files{"o.tsv": "observableId|observableFormula|noiseFormula|noiseDistribution;y|x|0.3|log-normal"}), distuv.LogNormal{Mu: math.Log(on), Sigma: plain}.LogProb(2)},
	} {
		if got, err := c.logEvidence(t, true); err != nil || !(math.Abs(got-c.want) < 1e-3) {
			t.Errorf("%s: the log-likelihood is %v, want %v; %v", name, got, c.want, err)
		}
	}
}

// The evidence is an integral over the prior, so it holds each family, its cut and its scale to account.
func TestPriorsGiveTheEvidenceOfQuadrature(t *testing.T) {
	const head1, head2 = "parameterId|lowerBound|upperBound|nominalValue|estimate|parameterScale|objectivePriorType|objectivePriorParameters;k|0.01|10|0.5|1|",
		"parameterId|lowerBound|upperBound|nominalValue|estimate|priorDistribution|priorParameters;k|0.01|10|0.5|true|"
	onLog := func(density func(float64) float64, base float64) func(float64) float64 {
		return func(k float64) float64 { return density(math.Log(k)/math.Log(base)) / k }
	}
	flat, bell, peak := func(float64) float64 { return 1 }, distuv.Normal{Mu: 0.2, Sigma: 0.7}.Prob, distuv.Laplace{Mu: 0.2, Scale: 0.7}.Prob
	for table, density := range map[string]func(float64) float64{
		head1 + "lin||": flat, head1 + "log10||": onLog(flat, 10), head1 + "log10|normal|0.2&0.7": bell, head1 + "lin|laplace|0.2&0.7": peak,
		head1 + "log10|parameterScaleNormal|0.2&0.7": onLog(bell, 10), head1 + "log|parameterScaleLaplace|0.2&0.7": onLog(peak, math.E),
		head1 + "lin|logNormal|0.2&0.7": onLog(bell, math.E), head1 + "lin|logLaplace|0.2&0.7": onLog(peak, math.E),
		head2 + "|": flat, head2 + "log-uniform|0.01&10": onLog(flat, 10), head2 + "cauchy|3&1": distuv.StudentsT{Mu: 3, Sigma: 1, Nu: 1}.Prob,
		head2 + "chisquare|4": distuv.ChiSquared{K: 4}.Prob, head2 + "exponential|4": distuv.Exponential{Rate: 0.25}.Prob,
		head2 + "gamma|3&2": distuv.Gamma{Alpha: 3, Beta: 0.5}.Prob, head2 + "rayleigh|3": distuv.Weibull{K: 2, Lambda: 3 * math.Sqrt2}.Prob,
	} {
		var mass, evidence float64
		for k := 0.01005; k < 10; k += 1e-4 {
			mass += density(k)
			evidence += density(k) * math.Exp(normal(2, 3/k+(1-3/k)*math.Exp(-k), 0.3))
		}
		problem := first
		if strings.HasPrefix(table, head2) {
			problem = second
		}
		if got, err := problem.with(files{"p.tsv": table}).logEvidence(t, false); err != nil || !(math.Abs(got-math.Log(evidence/mass)) < 0.05) {
			t.Errorf("%s: the log evidence is %v, want %v; %v", table[strings.Index(table, ";"):], got, math.Log(evidence/mass), err)
		}
	}
}

func TestErrorsNameFileRowAndColumn(t *testing.T) {
	for want, f := range map[string]files{
		"y.tsv:3: column observableId":          first.with(files{"y.tsv": first["y.tsv"] + ";z|on|1|2"}),
		"y.tsv:3: column simulationConditionId": first.with(files{"y.tsv": first["y.tsv"] + ";y|up|1|2"}),
		"y.tsv:3: column measurement":           first.with(files{"y.tsv": first["y.tsv"] + ";y|on|1|two"}),
		"o.tsv:3: column observableFormula":     first.with(files{"o.tsv": first["o.tsv"] + ";z|x +|1"}),
		"p.tsv:3: column parameterId":           first.with(files{"p.tsv": first["p.tsv"] + ";k|lin|0|1|0.5|1"}),
		"p.tsv:3: column parameterScale":        first.with(files{"p.tsv": first["p.tsv"] + ";q|log2|1|2|1|1"}),
		"e.tsv:3: column conditionId":           second.with(files{"e.tsv": second["e.tsv"] + ";e|1|up"}),
		"only local files":                      first.with(files{"problem.yaml": strings.Replace(first["problem.yaml"], "m.xml", "'https://models.invalid/m.xml'", 1)}),
		"problem.yaml:1: PEtab of version":      first.with(files{"problem.yaml": strings.Replace(first["problem.yaml"], ": 1", ": 3", 1)}),
	} {
		if _, err := f.logEvidence(t, false); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

// FuzzRead replaces one file of a problem, which must then be read, or refused with the name of a file.
func FuzzRead(f *testing.F) {
	names := slices.Sorted(maps.Keys(second))
	for i, name := range names {
		f.Add(false, uint(i), first.content(name))
		f.Add(true, uint(i), second.content(name))
	}
	f.Fuzz(func(t *testing.T, isSecond bool, changed uint, content []byte) {
		problem, err := petab.Read("problem.yaml", petab.Options{Read: func(path string, _ int64) ([]byte, error) {
			switch {
			case path == names[changed%uint(len(names))]:
				return content, nil
			case isSecond:
				return second.content(path), nil
			}
			return first.content(path), nil
		}})
		if err == nil && len(problem.Model.Equations.States) == 0 || err != nil && !regexp.MustCompile(`\S:`).MatchString(err.Error()) {
			t.Fatalf("got %v and %v", problem, err)
		}
	})
}
