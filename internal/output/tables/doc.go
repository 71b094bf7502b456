// Package tables turns a result into text: the summary as JSON and as a table,
// and the CSV files.
package tables
