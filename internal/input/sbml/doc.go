// Package sbml reads models in the core of SBML, levels 2 and 3. [Read] gives a [Document], which
// keeps SBML's own terms. A [Translation] turns that into a typed model, with the changes that a
// run file or a PEtab problem makes to it.
package sbml
