// Package event compiles what sets the states from outside their equations: initial values, events,
// doses and resets. When each happens is a matter of a group's timetable.
package event
