// Package chart draws the plots of reports as SVG, with gonum/plot, in one
// style. Values that are not finite leave gaps, and any text is safe to pass.
package chart
