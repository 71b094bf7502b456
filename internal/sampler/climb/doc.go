// Package climb maximises a function from many starts at once, by the BFGS method
// (Nocedal and Wright 2006, chapter 6). Each call of the function serves one trial point of
// every climber, so that they fill the lanes of a vectorised solver.
package climb
