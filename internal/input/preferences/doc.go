// Package preferences holds the settings that never change a result, such as the
// number of threads. A flag beats a variable, which beats the user's own file.
package preferences
