package main

import "github.com/smcctl/smcctl/cmd/smcctl/cli"

func main() { cli.Main() }
