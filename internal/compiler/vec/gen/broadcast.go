package main

import (
	"os"
	"regexp"
	"strconv"
	"strings"
)

// wideConstant matches an AVX-512 instruction that reads a constant: its opcode, its operands, and the constant's offset.
var wideConstant = regexp.MustCompile(`(?m)^\t(V\w+) +(.*constants<>(?:\+(\d+))?\(SB\), Z\d.*)$`)

// broadcastConstants rewrites a file of kernels so that AVX-512 reads one lane of each constant. The linker aligns
// data only to 32 bytes, so in half of all builds a whole vector would span two cache lines, which slows exp and log by a third.
func broadcastConstants(path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return os.WriteFile(path, wideConstant.ReplaceAllFunc(text, func(line []byte) []byte {
		parts := wideConstant.FindStringSubmatch(string(line))
		opcode, operands := parts[1], parts[2]
		offset, _ := strconv.Atoi("0" + parts[3]) // The pattern admits only digits.
		hasNarrowLanes := strings.HasSuffix(opcode, "PS") || opcode == "VPADDD"
		switch b := constantPool[offset/wide]; {
		case opcode == "VMOVUPD":
			return []byte("\tVBROADCASTSD " + operands)
		case hasNarrowLanes && b>>32 != b&(1<<32-1):
			panic("the halves of the constant differ in " + string(line))
		}
		return []byte("\t" + opcode + ".BCST " + operands)
	}), 0o644)
}
