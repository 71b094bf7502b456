// Package cli is the smcctl program. A main of your own that registers parts and
// calls [Main] gets every command, with those parts among the built-in ones.
package cli
