// Package lower has the passes from a model to another model. Each returns a new one, and leaves
// its argument as it is.
package lower
