package dialect

import (
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
)

// Request is a source, and what is wanted of it.
type Request struct {
	Path     string
	Configs  []argumentlist.Config
	Deferred []Deferred
	Warnings []string
	// SideAt1x is set if the variants are one size at several densities; see argumentlist.Set.
	SideAt1x int
	// Selection, if set, stands for variants of a preset, which only a server can look up.
	Selection *Selection
}

// Merge adds what another request wants.
func (r *Request) Merge(other Request) {
	if r.IsEmpty() {
		r.SideAt1x = other.SideAt1x
	} else if !other.IsEmpty() && other.SideAt1x != r.SideAt1x {
		r.SideAt1x = 0 // Only widths can describe both.
	}
	r.Configs = append(r.Configs, other.Configs...)
	r.Deferred = append(r.Deferred, other.Deferred...)
	for _, warning := range other.Warnings {
		if !slices.Contains(r.Warnings, warning) {
			r.Warnings = append(r.Warnings, warning)
		}
	}
}

// IsEmpty reports whether no variant is wanted.
func (r *Request) IsEmpty() bool { return len(r.Configs) == 0 && len(r.Deferred) == 0 }

// AllConfigs returns every Config that is wanted of a source that has been read.
func (r *Request) AllConfigs(source Source) ([]argumentlist.Config, error) {
	configs := slices.Clip(r.Configs) // so that appending leaves the request as it is
	for _, deferred := range r.Deferred {
		more, err := deferred.Expand(source)
		if err != nil {
			return nil, err
		}
		configs = append(configs, more...)
	}
	return configs, nil
}

// Expansion lists the variants, each once. Those that depend on the source are left out if it is nil.
func (r *Request) Expansion(source *Source) (client.Expansion, error) {
	expansion := client.Expansion{Variants: []client.Planned{}, Warnings: append([]string{}, r.Warnings...)}
	configs := r.Configs
	if source != nil {
		var err error
		if configs, err = r.AllConfigs(*source); err != nil {
			return client.Expansion{}, err
		}
	}
	if r.Selection != nil {
		expansion.Warnings = append(expansion.Warnings, "the variants are those of a preset, which only the server knows")
	}
	if source == nil && len(r.Deferred) > 0 {
		const notYet = "the variants depend on the source's dimensions or format, so they appear once a job has read it"
		expansion.Warnings = append(expansion.Warnings, notYet)
	}

	seen := map[string]bool{}
	for _, config := range configs {
		key := config.Key(r.Path)
		if seen[key] {
			continue
		}
		seen[key] = true
		expansion.Variants = append(expansion.Variants, client.Planned{Key: key, Config: config})
	}
	return expansion, nil
}

// ResolveOverlays gives each watermark and blend image its version, which is part of a variant's identity.
// It asks once for each path, so that all the variants of a request show the same version.
func (r *Request) ResolveOverlays(lookUp func(path string) (string, error)) error {
	versions := map[string]string{}
	versionOf := func(path string) (string, error) {
		if version, known := versions[path]; known {
			return version, nil
		}
		version, err := lookUp(path)
		if err != nil {
			return "", err
		}
		versions[path] = version
		return version, nil
	}
	for i := range r.Configs {
		if err := resolveOverlays(&r.Configs[i], versionOf); err != nil {
			return err
		}
	}
	for i := range r.Deferred {
		if err := resolveOverlays(&r.Deferred[i].Config, versionOf); err != nil {
			return err
		}
	}
	return nil
}

func resolveOverlays(config *argumentlist.Config, versionOf func(path string) (string, error)) error {
	var err error
	if config.Mark != "" {
		if config.MarkVersion, err = versionOf(config.Mark); err != nil {
			return err
		}
	}
	if config.Blend != "" {
		if config.BlendVersion, err = versionOf(config.Blend); err != nil {
			return err
		}
	}
	return nil
}
