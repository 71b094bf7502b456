// Command gen writes the x86 kernels of package vec, and the constants of its NEON ones.
//
// Every kernel takes a count that is a multiple of four (eight for the random
// ones) and gives each lane a result that does not depend on its position.
package main

import (
	"errors"
	"os"

	"github.com/mmcloughlin/avo/build"
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	arithmeticKernels()
	elementaryKernels()
	columnKernels()
	runningKernels()
	randomKernels()
	eliminate()
	emitConstants()
	build.Generate()
	if err := errors.Join(broadcastConstants("../kernels_amd64.s"), os.WriteFile("../constants_arm64.s", neonConstants(), 0o644)); err != nil {
		panic(err)
	}
}
