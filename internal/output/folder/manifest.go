package folder

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const manifestVersion = 1

// A manifest lists the files that were written here.
type manifest struct {
	Version int              `json:"version"`
	Files   map[string]stamp `json:"files"`
}

// A stamp is a file's size and checksum, which tell whether it is still as it was written. It is computed by
// writing the content to it.
type stamp struct {
	Size  int64  `json:"size"`
	CRC32 uint32 `json:"crc32"`
}

func (s *stamp) Write(p []byte) (int, error) {
	s.Size += int64(len(p))
	s.CRC32 = crc32.Update(s.CRC32, crc32.IEEETable, p)
	return len(p), nil
}

func stampOf(path string) (s stamp, err error) {
	file, err := os.Open(path)
	if err != nil {
		return s, err
	}
	defer file.Close()
	_, err = io.Copy(&s, file)
	return s, err
}

func readManifest(path string) (m manifest, err error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return m, nil
	}
	if err != nil {
		return m, err
	}
	err = json.Unmarshal(text, &m)
	if m.Version > manifestVersion {
		return m, fmt.Errorf("%s has format version %d and this smcctl reads up to %d; upgrade smcctl, or use another folder", path, m.Version, manifestVersion)
	}
	for name := range m.Files {
		if !filepath.IsLocal(name) {
			err = fmt.Errorf("it lists %q, which is outside the folder", name)
		}
	}
	if err != nil {
		return m, fmt.Errorf("%s is damaged (%w); use another folder", path, err)
	}
	return m, nil
}
