package petab

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// VersionKey marks a YAML file as a problem.
const VersionKey = "format_version"

const maxManifestBytes = 1 << 20

// A manifest is a problem's YAML file.
type manifest struct {
	path    string
	version int
	model   source
	// files lists the tables by key, such as condition_files.
	files map[string][]source
}

// A source is a file, with the place that names it.
type source struct {
	sbml.Place
	path string
}

func (s source) content(options Options, limit int64) ([]byte, error) {
	if strings.Contains(s.path, "://") {
		return nil, s.Mistakef("smcctl reads only local files; download %.200s first", s.path)
	}
	content, err := options.Read(s.path, limit)
	if err != nil {
		return nil, s.Mistakef("cannot read %s: %v", s.path, err)
	}
	return content, nil
}

// keys has those of each version, with whether a problem needs them.
var keys = map[int]map[string]bool{
	1: {"parameter_file": true, "sbml_files": true, "measurement_files": true, "observable_files": true, "condition_files": true, "visualization_files": false, "mapping_files": false},
	2: {"parameter_files": true, "model_files": true, "measurement_files": true, "observable_files": true, "condition_files": false, "experiment_files": false, "mapping_files": false, "id": false},
}

func readManifest(path string, options Options) (*manifest, error) {
	content, err := options.Read(path, maxManifestBytes)
	if err != nil {
		return nil, smc.Mistakef(nil, "cannot read %s: %v", path, err)
	}
	var document yaml.Node
	text, err := table.Decode(content, "")
	if err == nil {
		err = yaml.Unmarshal([]byte(text), &document)
	}
	if err != nil {
		return nil, smc.Mistakef(nil, "%s: not valid YAML: %v", path, strings.TrimPrefix(err.Error(), "yaml: "))
	}
	m, root := &manifest{path: path, files: map[string][]source{}}, &yaml.Node{Line: 1}
	if len(document.Content) > 0 {
		root = document.Content[0]
	}
	version := valueOf(root, VersionKey)
	switch major, _, _ := strings.Cut(version.Value, "."); major {
	case "1", "2":
		m.version = int(major[0] - '0')
	case "":
		return nil, m.at(root).Mistakef("not a PEtab problem: it has no %s", VersionKey)
	default:
		return nil, m.at(version).Mistakef("PEtab of version %.20q is not supported, only 1 and 2", version.Value)
	}
	if err := m.readKeys(root); err != nil {
		return nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(keys[m.version])) {
		if keys[m.version][key] && len(m.files[key]) == 0 {
			return nil, m.at(root).Mistakef("the problem names no %s", key)
		}
	}
	models := slices.Concat(m.files["sbml_files"], m.files["model_files"])
	m.model = models[0]
	if len(models) > 1 {
		return nil, models[1].Mistakef("problems with more than one model are not supported")
	}
	return m, nil
}

func (m *manifest) at(n *yaml.Node) sbml.Place { return sbml.Place{File: m.path, Line: n.Line} }

// pairs lists the keys and values of a mapping, and nothing for any other node.
func pairs(n *yaml.Node) (pairs [][]*yaml.Node) {
	if n.Kind != yaml.MappingNode {
		return nil
	}
	return slices.Collect(slices.Chunk(n.Content, 2))
}

// valueOf returns an empty node for a key that is missing.
func valueOf(n *yaml.Node, key string) *yaml.Node {
	for _, pair := range pairs(n) {
		if pair[0].Value == key {
			return pair[1]
		}
	}
	return &yaml.Node{Line: n.Line}
}

func (m *manifest) readKeys(n *yaml.Node) (err error) {
	for _, pair := range pairs(n) {
		key, value := pair[0].Value, pair[1]
		switch _, known := keys[m.version][key]; {
		case key == VersionKey || key == "id":
		case key == "extensions":
			err = m.checkExtensions(value)
		case key == "problems" && m.version == 1 && len(value.Content) == 1:
			err = m.readKeys(value.Content[0])
		case key == "problems" && m.version == 1:
			err = m.at(value).Mistakef("expected a list of one problem; several are not supported")
		case !known:
			err = m.at(pair[0]).Mistakef("%.60q is no key of PEtab version %d%s", key, m.version, spell.Hint(key, slices.Sorted(maps.Keys(keys[m.version]))))
		case key == "model_files":
			err = m.addModels(value)
		default:
			err = m.add(key, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *manifest) checkExtensions(n *yaml.Node) error {
	for _, pair := range pairs(n) {
		if !strings.EqualFold(valueOf(pair[1], "required").Value, "false") {
			return m.at(pair[0]).Mistakef("the problem requires the extension %.60q, and none is supported", pair[0].Value)
		}
	}
	return nil
}

func (m *manifest) addModels(n *yaml.Node) error {
	for _, pair := range pairs(n) {
		if language := valueOf(pair[1], "language"); language.Value != "sbml" {
			return m.at(language).Mistakef("the model's language is %.20q, and only sbml is supported", language.Value)
		}
		if err := m.add("model_files", valueOf(pair[1], "location")); err != nil {
			return err
		}
	}
	return nil
}

// add takes a path or a list of them, relative to the YAML file.
func (m *manifest) add(key string, n *yaml.Node) error {
	items := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode || n.Tag == "!!null" {
		items = n.Content
	}
	for _, item := range items {
		path := item.Value
		if item.Kind != yaml.ScalarNode || path == "" || path == "-" {
			return m.at(item).Mistakef("expected the name of a file under %s", key)
		}
		if !filepath.IsAbs(path) && !strings.Contains(path, "://") {
			path = filepath.Join(filepath.Dir(m.path), path)
		}
		m.files[key] = append(m.files[key], source{m.at(item), path})
	}
	return nil
}
