package table

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/internal/model"
)

// showGroups writes each group on a line, as "a map[w:1] | 0: dose | 1: 2 <3".
func showGroups(rows Rows, calendar *Calendar) string {
	var lines []string
	for _, g := range rows {
		line := g.Label
		if g.Covariates != nil {
			line += fmt.Sprint(" ", g.Covariates)
		}
		for _, e := range g.Entries() {
			line += " | " + calendar.Format(e.Time) + ":"
			if e.Dose != nil {
				items := itemsOf(e.Dose, false, FormatNumber)
				line += " EVID" + items[evidItem] + " " + strings.Join(items[amtItem:restartItem], ",")
			}
			for j := range g.Data.Series {
				if x, tail := e.Cell(j); e.Dose == nil || !math.IsNaN(x) {
					line += " " + FormatCell(x, tail)
				}
			}
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

// A groupCase wants rows and the codes of warnings, or else parts of an error.
type groupCase struct {
	name, text     string
	q              Request
	want, warnings string
	fails          []string
}

func checkGroups(t *testing.T, base Request, cases []groupCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			q := c.q
			q.Key, q.Observations, q.Layout = "data", true, base.Layout
			if q.Series == nil {
				q.Series = base.Series
			}
			if q.Group == nil {
				q.Group = base.Group
			}
			got, err := Read("d.csv", []byte(c.text), q)
			if c.fails != nil {
				wantError(t, err, c.fails...)
				return
			}
			must(t, err)
			var codes []string
			for _, w := range got.Warnings {
				codes = append(codes, w.Code)
			}
			if shown := showGroups(got.Rows, got.Calendar); shown != c.want || strings.Join(codes, " ") != c.warnings {
				t.Fatalf("got\n%s\n%v\nwant\n%s\n%s", shown, got.Warnings, c.want, c.warnings)
			}
			written := q
			written.Options, written.Calendar = got.Settled, got.Calendar
			for name, write := range map[string]func(*bytes.Buffer) error{
				"clean": func(b *bytes.Buffer) error { return WriteClean(b, got.Rows, written) },
				"plain": func(b *bytes.Buffer) error { return Write(b, got.Rows, written) },
			} {
				var file bytes.Buffer
				must(t, write(&file))
				again, err := Read("d.csv", file.Bytes(), q)
				if err != nil || showGroups(again.Rows, again.Calendar) != c.want {
					t.Errorf("the %s file does not read back: %v\n%s", name, err, &file)
				}
			}
		})
	}
}

func TestGroups(t *testing.T) {
	weight := Request{Covariates: []string{"w"}}
	many := "g,t,x\n"
	for g := range model.MostGroups + 1 {
		many += fmt.Sprintf("%d,0,1\n", g)
	}
	checkGroups(t, Request{Options: Options{Group: []string{"g"}}, Series: []string{"x"}}, []groupCase{
		{name: "shuffled", text: "g,t,x\nb,2,1\na,1,2\nb,1,3\n-c,1,\n", want: "b | 1: 3 | 2: 1\na | 1: 2\n-c | 1: NaN"},
		{name: "numbered", text: "G,age,x\n10,1,1\n02,1,2\n", want: "02 | 1: 2\n10 | 1: 1"},
		{name: "two columns", text: "g,h,t,x\n2,1,0,1\n1,10,0,2\n1,9,0,3\n", q: Request{Options: Options{Group: []string{"g", "h"}}}, want: "1/9 | 0: 3\n1/10 | 0: 2\n2/1 | 0: 1"},
		{name: "quoted label", text: "g,t,x\n\"#1\",0,1\n", want: "#1 | 0: 1"},
		{name: "label like a comment", text: "g,t,x\na,0,1\n#1,0,1\n", want: "a | 0: 1", warnings: "skipped-row"},
		{name: "dates", text: "g,date,x\na,2024-03-02,1\nb,2024-03-01,2\n", want: "a | 2024-03-02: 1\nb | 2024-03-01: 2"},
		{name: "covariates", text: "g;t;x;w\na;1;1;\na;2;2;0,5\nb;1;3;2\n", q: weight, want: "a map[w:0.5] | 1: 1 | 2: 2\nb map[w:2] | 1: 3"},
		{name: "label as covariate", text: "g,t,x\n5,1,1\n", q: Request{Covariates: []string{"g"}}, want: "5 map[g:5] | 1: 1"},
		{
			name: "long", text: "g,t,n,v,w\na,0,z,1,7\na,1,x,2,\nb,1,y,3,8\na,1,y,<4,\n", want: "a map[w:7] | 1: 2 <4\nb map[w:8] | 1: NaN 3",
			q: Request{Options: Options{Name: "n", Value: "v"}, Series: []string{"x", "y"}, Covariates: []string{"w"}},
		},
		{name: "two spellings", text: "g,t,x\nLow,1,1\nlow,2,2\n", want: "Low | 1: 1\nlow | 2: 2", warnings: "group-label"},
		{name: "totals", text: "g,t,x\na,1,1\nTotal,1,1\n", want: "a | 1: 1\nTotal | 1: 1", warnings: "group-label"},
		{name: "no time", text: "g,t,x\na,1,1\nb,,\n", want: "a | 1: 1", warnings: "skipped-row"},
		{name: "subjects within", text: "g,mouse,t,x\na,1,1,1\na,1,2,2\na,2,1,3\na,2,2,4\n", want: "a | 1: 1 | 1: 3 | 2: 2 | 2: 4", warnings: "several-subjects"},
		{name: "cages of subjects", text: "g,cohort,t,x\na,1,1,1\na,1,2,2\nb,2,1,3\nb,2,2,4\n", want: "a | 1: 1 | 2: 2\nb | 1: 3 | 2: 4"},
		{name: "no label", text: "g,t,x\na,1,1\n,2,2\n", fails: []string{`d.csv:3: column "g"`, "no group"}},
		{name: "no column", text: "gg,t,x\na,1,1\n", fails: []string{"data.group", "gg"}},
		{name: "one label for two", text: "g,h,t,x\na/b,c,0,1\na,b/c,0,2\n", q: Request{Options: Options{Group: []string{"g", "h"}}}, fails: []string{"d.csv:3", "a/b/c"}},
		{name: "too many", text: many, fails: []string{"d.csv:10002", "limit of 10000"}},
		{name: "varies", text: "g,t,x,w\na,1,1,2\na,2,1,3\n", q: weight, fails: []string{`d.csv:3: column "w" holds "3"`, "group a", "line 2"}},
		{name: "lacking", text: "g,t,x,w\na,1,1,2\nb,2,1,\n", q: weight, fails: []string{`d.csv:3: column "w"`, "no value", "group b"}},
		{name: "text", text: "g,t,x,w\na,1,1,male\n", q: weight, fails: []string{`d.csv:2: column "w" holds "male"`, "number"}},
		{name: "clean without groups", text: cleanMark + "1\nt,x\n1,2\n", fails: []string{"without groups"}},
	})
}

func TestCensoredCells(t *testing.T) {
	checkGroups(t, Request{Series: []string{"x"}}, []groupCase{
		{name: "marks", text: "t,x\n1,<0.5\n2,> 300\n3,≤5\n4,>=2\n5,<=0\n6,7\n", want: " | 1: <0.5 | 2: >300 | 3: <=5 | 4: >=2 | 5: <=0 | 6: 7"},
		{name: "only a limit shows the mark", text: "t;x\n1;<0,5\n2;1.200\n", want: " | 1: <0.5 | 2: 1200"},
		{name: "no header", text: "1,<2\n2,3\n", q: Request{Options: Options{Columns: []string{"t", "x"}}}, want: " | 1: <2 | 2: 3"},
		{name: "listed as missing", text: "t,x\n1,<2\n2,3\n", q: Request{Options: Options{Missing: []string{"<2"}}}, want: " | 1: NaN | 2: 3"},
		{name: "no limit", text: "t,x\n1,BLQ\n2,<LOD\n", fails: []string{`d.csv:2: column "x" holds "BLQ"`, `"<LOD"`, "like <0.5"}},
		{name: "no time", text: "t,x\n1,2\n,<1\n", fails: []string{"d.csv:3", "no time"}},
	})
}

func TestPharmacometricFiles(t *testing.T) {
	const one = "1 | 0: EVID1 100,0,0,0,0,0 | 2: 3.5"
	const head = "ID,TIME,EVID,AMT,CMT,RATE,ADDL,II,SS,DV\n"
	refused := func(row string, parts ...string) groupCase {
		return groupCase{name: row, text: head + "1,0,0,0,0,0,0,0,0,1\n" + row + "\n", fails: append(parts, "d.csv:3")}
	}
	checkGroups(t, Request{Options: Options{Layout: "NONMEM"}, Series: []string{"DV"}}, []groupCase{
		{name: "no EVID", text: "id time amt dv\n 1 0. 100 0\n 1 2.0 . 3.5\n", want: one},
		{name: "header in a comment", text: "# study 7\n#ID\tTIME\tAMT\tDV\n1\t0\t100\t.\n@ 2 more\n1\t2\t0\t3.5\n", want: one},
		{name: "header behind @", text: "@ID,TIME,AMT,DV\n1,0,100,.\n1,2,0,3.5\n", want: one},
		{name: "header behind C", text: "CID,TIME,AMT,DV\n1,0,100,.\nC1,1,0,9\n1,2,0,3.5\n", want: one, warnings: "skipped-row"},
		{name: "C without a column", text: "C ID TIME AMT DV\n1 0 100 .\nC 1 1 0 9\n1 2 0 3.5\n", want: one},
		{name: "comment column", text: "C,ID,TIME,AMT,DV\nC a\nC b\nC c\nC d\n.,1,0,100,.\nC,1,1,0,9\n,1,2,0,3.5\n", want: one},
		{name: "comment column moved", text: "ID,TIME,AMT,DV,C\n1,0,100,.,.\n1,1,0,9,C\n1,2,0,3.5,.\n", want: one},
		{name: "a series named C", text: "C,TIME\n<1,0\n2,1\n", q: Request{Series: []string{"C"}}, want: " | 0: <1 | 1: 2"},
		{name: "labels with C", text: "ID,TIME,DV\nC1,0,1\nC2,0,2\n", want: "C1 | 0: 1\nC2 | 0: 2"},
		{name: "no ID", text: "TIME,EVID,MDV,AMT,DV\n0,0,0,0,1\n0,1,1,5,0\n0,0,0,0,2\n1,0,1,0,BLQ\n2,2,0,0,9\n", want: " | 0: 1 | 0: EVID1 5,0,0,0,0,0 | 0: 2 | 1: NaN | 2: NaN"},
		{name: "every item", text: head + "1,0,4,10,2.0,-2,3,12,1,.\n1,1,3,0,2,0,0,0,0,.\n1,2,0,0,2,0,0,0,0,<1\n", want: "1 | 0: EVID4 10,2,-2,3,12,1 | 1: EVID3 0,0,0,0,0,0 | 2: <1"},
		{
			name: "clock starts again", text: "ID,TIME,EVID,AMT,DV\n1,8,0,0,1\n1,0,4,5,.\n1,3,0,0,2\n1,1,3,0,.\n1,2,0,0,3\n2,1,0,0,4\n", warnings: "shifted-times",
			want: "1 | 8: 1 | 8: EVID4 5,0,0,0,0,0 | 11: 2 | 11: EVID3 0,0,0,0,0,0 | 12: 3\n2 | 1: 4",
		},
		{
			name: "series by CMT", text: "ID,TIME,AMT,CMT,WT,DV\n1,0,5,1,70,0\n1,1,0,2,.,3\n1,1,0,3.0,71,4\n1,2,0,4,.,x\n", want: "1 | 0: EVID1 5,1,0,0,0,0 70 | 1: 3 NaN NaN | 1: NaN 4 71 | 2: NaN NaN NaN",
			q: Request{Options: Options{Name: "CMT"}, Series: []string{"2", "3", "WT"}, Inputs: []string{"WT"}},
		},
		{name: "series not told apart", text: "TIME,DVID,DV\n1,1,3\n1,2,4\n", want: " | 1: 3 | 1: 4", warnings: "several-series"},
		{name: "censoring in a column", text: "TIME,CENS,DV\n1,0,3\n2,1,1\n", want: " | 1: 3 | 2: 1", warnings: "ignored-censoring"},
		{name: "ID again", text: "ID,TIME,DV\n1,0,1\n2,0,1\n1,1,1\n", fails: []string{`d.csv:4: column "ID"`, "line 2"}},
		{name: "dates", text: "ID,DATE,TIME,DV\n1,1/2/2024,8:00,1\n", fails: []string{`"DATE" is not read`}},
		refused("1,1,1,5,1,0,0,12,2,.", `column "SS"`, "SS=2"),
		refused("1,1,1,0,1,3,0,0,1,.", `column "SS"`, "AMT=0"),
		refused("1,1,2,0,-1,0,0,0,0,.", `column "CMT"`, "negative"),
		refused("1,1,5,0,1,0,0,0,0,.", `column "EVID"`),
		refused("1,1,0,5,1,0,0,0,0,1", `column "AMT"`, "no dose"),
		refused("1,1,1,-5,1,0,0,0,0,.", `column "AMT"`, "negative"),
		refused("1,1,1,5,1,-3,0,0,0,.", `column "RATE"`),
		refused("1,1,1,5,1,0,2,0,0,.", `column "ADDL"`, "II"),
		refused("1,1,1,5,1,0,1.5,2,0,.", `column "ADDL"`, "whole"),
		refused("1,-1,0,0,1,0,0,0,0,1", `column "TIME"`, "goes back"),
		refused("1,.,1,5,1,0,0,0,0,.", "no time"),
	})
}
