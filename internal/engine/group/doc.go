// Package group turns each unit of a model's data into what solving and scoring need: its steps and
// cells, the values of its inputs, and the timetable of its events and doses. A group is data alone.
// All groups share one compiled model.
package group
