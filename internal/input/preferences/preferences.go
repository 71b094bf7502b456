package preferences

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// formatVersion is the newest version of the file.
const formatVersion = 1

// fileVariable names a file in place of the one in the system's config folder.
const fileVariable = "SMCCTL_CONFIG"

// Preferences are the settings in force.
type Preferences struct {
	// Threads is zero for one per core.
	Threads    int
	OutputRoot string
	PluginPath []string
	Slurm      Slurm
	// Origins has an entry for each setting that is not at its default.
	Origins []Origin
}

// Slurm is how a study asks for jobs. Pack is zero to leave the choice to the study.
type Slurm struct {
	Partition, Time, Account string
	Options                  []string
	Pack, Retries            int
}

// An Origin says which flag, variable or file gave a setting its value.
type Origin struct{ Key, Value, Source string }

// A setting joins a key to its flag, if it has one, and to its field.
type setting struct {
	key, flag string
	field     any
}

func (p *Preferences) settings() []setting {
	return []setting{
		{"threads", "threads", &p.Threads},
		{"output_root", "", &p.OutputRoot},
		{"plugin_path", "", &p.PluginPath},
		{"slurm.partition", "partition", &p.Slurm.Partition},
		{"slurm.time", "time", &p.Slurm.Time},
		{"slurm.account", "account", &p.Slurm.Account},
		{"slurm.options", "sbatch", &p.Slurm.Options},
		{"slurm.pack", "pack", &p.Slurm.Pack},
		{"slurm.retries", "retries", &p.Slurm.Retries},
	}
}

func (s setting) variable() string {
	return "SMCCTL_" + strings.ToUpper(strings.ReplaceAll(s.key, ".", "_"))
}

// Load reads the user's file, the environment, and those of the flags that are
// preferences. flags may be nil.
func Load(flags *pflag.FlagSet) (*Preferences, error) {
	p, v := &Preferences{OutputRoot: "out", Slurm: Slurm{Retries: 2}}, viper.New()
	file := path()
	if err := p.readFile(v, file); err != nil {
		return nil, smc.Mistakef(nil, "%s: %v", file, err)
	}
	var mistakes []error
	for _, s := range p.settings() {
		source := file
		if os.Getenv(s.variable()) != "" {
			source = s.variable()
		}
		err := v.BindEnv(s.key, s.variable())
		if flags != nil && flags.Changed(s.flag) {
			source, err = "--"+s.flag, errors.Join(err, v.BindPFlag(s.key, flags.Lookup(s.flag)))
		}
		if !v.IsSet(s.key) {
			continue
		}
		value, bad := s.assign(v.Get(s.key))
		if err = cmp.Or(err, bad); err != nil && source == file {
			mistakes = append(mistakes, smc.Mistakef(nil, "%s: %s %v", file, s.key, err))
		} else if err != nil {
			mistakes = append(mistakes, smc.Mistakef(nil, "%s %v", source, err))
		}
		p.Origins = append(p.Origins, Origin{s.key, value, source})
	}
	return p, errors.Join(mistakes...)
}

// path returns that of the preferences file. It is empty if the user has no config folder.
func path() string {
	if named := os.Getenv(fileVariable); named != "" {
		return named
	}
	folder, err := os.UserConfigDir()
	if err != nil {
		return ""
	}
	return filepath.Join(folder, "smcctl", "config.yaml")
}

func (p *Preferences) readFile(v *viper.Viper, file string) error {
	if _, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		return nil
	}
	v.SetConfigFile(file)
	v.SetConfigType("yaml")
	if err := v.ReadInConfig(); err != nil {
		return cmp.Or(errors.Unwrap(err), err)
	}
	if version := v.GetString("version"); version != "" && version != strconv.Itoa(formatVersion) {
		return fmt.Errorf("the file is of version %s, but this smcctl reads only version %d", version, formatVersion)
	}
	keys := []string{"version"}
	for _, s := range p.settings() {
		keys = append(keys, s.key)
	}
	for _, key := range slices.Sorted(slices.Values(v.AllKeys())) {
		if !slices.Contains(keys, key) && v.Get(key) != nil {
			return fmt.Errorf("unknown key %q%s (what changes a result belongs in the run file)", key, spell.Hint(key, keys))
		}
	}
	return nil
}

// assign sets the field, and returns the value as text. viper's own getters would
// read a mistyped value as zero.
func (s setting) assign(value any) (string, error) {
	words, isList := wordsOf(value)
	text := strings.Join(words, " ")
	switch field := s.field.(type) {
	case *int:
		n, err := strconv.Atoi(text)
		if (err != nil || n < 0) && s.key == "threads" {
			return text, fmt.Errorf("must be a number of threads, or 0 for one per core, not %q", text)
		} else if err != nil || n < 0 {
			return text, fmt.Errorf("must be a whole number, and not negative; it is %q", text)
		}
		*field = n
	case *string:
		if isList {
			return text, errors.New("must be a single value, not a list")
		}
		*field = expandHome(text)
	case *[]string:
		if !isList && s.key == "plugin_path" {
			words = filepath.SplitList(text)
		} else if !isList {
			words = strings.Fields(text)
		}
		for _, word := range words {
			*field = append(*field, expandHome(word))
		}
	}
	return text, nil
}

func wordsOf(value any) (words []string, isList bool) {
	switch list := value.(type) {
	case []string:
		return list, true
	case []any:
		for _, item := range list {
			words = append(words, fmt.Sprint(item))
		}
		return words, true
	}
	return []string{fmt.Sprint(value)}, false
}

func expandHome(path string) string {
	rest, inHome := strings.CutPrefix(path, "~/")
	if home, err := os.UserHomeDir(); inHome && err == nil {
		return filepath.Join(home, rest)
	}
	return path
}
