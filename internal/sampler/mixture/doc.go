// Package mixture fits a mixture of Student-t distributions to a cloud, and makes Metropolis proposals from it.
package mixture
