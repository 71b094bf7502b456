// Package digest identifies files by their content.
package digest
