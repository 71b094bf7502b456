// Package compare sets finished runs side by side, and ranks them by evidence.
package compare
