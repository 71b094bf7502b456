package digest

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
)

// File returns a file's SHA-256 in hexadecimal, as sha256sum prints it.
func File(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), err
}
