package checkpoint

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math"
	"os"
	"slices"

	"github.com/smcctl/smcctl/smc"
)

const (
	formatVersion = 1
	firstLine     = "smcctl checkpoint %d\n"
	chunkValues   = 8192
)

// A Checkpoint is a snapshot and the run it belongs to.
type Checkpoint struct {
	// Program is the version of smcctl that wrote it.
	Program string `json:"program"`
	// Settings is everything but the data that the draws depend on, by
	// run-file path, and Data a checksum of the data.
	Settings map[string]string `json:"settings"`
	Data     string            `json:"data"`
	Origin   Origin            `json:"origin"`
	Snapshot *smc.Snapshot     `json:"-"`
}

// An Origin says how the run was started.
type Origin struct {
	// Name is the run file's, without the extension, and TimeColumn the data's.
	Name       string `json:"name"`
	TimeColumn string `json:"time_column"`
	// RunFile is relative to the checkpoint's folder, with forward slashes.
	RunFile string `json:"run_file"`
	// Set and Environ are the overrides that applied to it.
	Set     []string `json:"set,omitempty"`
	Environ []string `json:"environ,omitempty"`
	// Knots is how many times each estimated input had before any update added to them.
	Knots map[string]int `json:"knots,omitempty"`
}

type header struct {
	Checkpoint
	Filter string  `json:"filter"`
	Layout int     `json:"layout"`
	Times  int     `json:"times"`
	Arrays []array `json:"arrays"`
}

type array struct {
	Name   string `json:"name"`
	Length int64  `json:"length"`
}

// Write streams the checkpoint to w without copying the snapshot.
func (c *Checkpoint) Write(w io.Writer) error {
	s := c.Snapshot
	h := header{Checkpoint: *c, Filter: s.Filter, Layout: s.Version, Times: s.Times}
	for _, name := range slices.Sorted(maps.Keys(s.Arrays)) {
		h.Arrays = append(h.Arrays, array{name, int64(len(s.Arrays[name]))})
	}
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	summed := io.MultiWriter(w, sum)
	if _, err := fmt.Fprintf(summed, firstLine, formatVersion); err != nil {
		return err
	}
	if err := json.NewEncoder(summed).Encode(h); err != nil {
		return err
	}
	buffer := make([]byte, 8*chunkValues)
	for _, a := range h.Arrays {
		for chunk := range slices.Chunk(s.Arrays[a.Name], chunkValues) {
			for i, x := range chunk {
				binary.LittleEndian.PutUint64(buffer[8*i:], math.Float64bits(x))
			}
			if _, err := summed.Write(buffer[:8*len(chunk)]); err != nil {
				return err
			}
		}
	}
	return binary.Write(w, binary.LittleEndian, sum.Sum32())
}

// Load reads a checkpoint file. A damaged or newer one is refused with the reason.
func Load(path string) (*Checkpoint, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	c, err := read(file, info.Size())
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return c, nil
}

// read's errors complete a sentence that starts with the file's name.
func read(file io.Reader, size int64) (*Checkpoint, error) {
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	body := bufio.NewReader(io.TeeReader(io.LimitReader(file, size-crc32.Size), sum))
	h, used, err := readHeader(body)
	if err != nil {
		return nil, err
	}
	// The lengths are held against the file's before they size anything.
	left := size - used - crc32.Size
	for _, a := range h.Arrays {
		if a.Length < 0 || a.Length > left/8 {
			return nil, errors.New("is damaged: it is cut short")
		}
		left -= 8 * a.Length
	}
	if left != 0 {
		return nil, errors.New("is damaged: it is longer than its header says")
	}
	h.Snapshot = &smc.Snapshot{Filter: h.Filter, Version: h.Layout, Times: h.Times, Arrays: map[string][]float64{}}
	buffer := make([]byte, 8*chunkValues)
	for _, a := range h.Arrays {
		values := make([]float64, a.Length)
		for chunk := range slices.Chunk(values, chunkValues) {
			if _, err := io.ReadFull(body, buffer[:8*len(chunk)]); err != nil {
				return nil, fmt.Errorf("cannot be read: %w", err)
			}
			for i := range chunk {
				chunk[i] = math.Float64frombits(binary.LittleEndian.Uint64(buffer[8*i:]))
			}
		}
		h.Snapshot.Arrays[a.Name] = values
	}
	var stored uint32
	if err := binary.Read(file, binary.LittleEndian, &stored); err != nil || stored != sum.Sum32() {
		return nil, errors.New("is damaged: its checksum does not match its content")
	}
	return &h.Checkpoint, nil
}

func readHeader(body *bufio.Reader) (h header, size int64, err error) {
	var version int
	line, _ := body.ReadSlice('\n')
	if _, err := fmt.Sscanf(string(line), firstLine, &version); err != nil || version < 1 {
		return h, 0, errors.New("is damaged, or is no smcctl checkpoint")
	}
	if version > formatVersion {
		return h, 0, fmt.Errorf("is from a newer smcctl: it has format version %d, and this one reads up to %d; upgrade smcctl", version, formatVersion)
	}
	text, _ := body.ReadBytes('\n')
	if err := json.Unmarshal(text, &h); err != nil {
		return h, 0, fmt.Errorf("is damaged: its header cannot be read (%w)", err)
	}
	return h, int64(len(line) + len(text)), nil
}
