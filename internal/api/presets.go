package api

import (
	"net/http"
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/source/deferred"
)

// selectFromPreset returns the configs that a query with preset=NAME selects.
func (s *Server) selectFromPreset(x *exchange, path string, selection *dialect.Selection) ([]argumentlist.Config, error) {
	presets, err := s.Ingest.CachedPresets(x.ctx)
	if err != nil {
		return nil, err
	}
	preset, err := selection.Find(presets, path)
	if err != nil {
		return nil, err
	}
	all, err := s.configsOfPreset(x, path, preset)
	if err != nil {
		return nil, err
	}
	narrowed, err := selection.Narrow(dialect.Request{Configs: all})
	if err != nil {
		return nil, err
	}
	if selection.AutoFormat {
		return s.bestFormats(x, path, narrowed.Configs)
	}
	return narrowed.Configs, nil
}

// configsOfPreset names a preset's variants of one source. The source and the overlays come from the cache of deliveries.
func (s *Server) configsOfPreset(x *exchange, path string, preset dialect.Preset) ([]argumentlist.Config, error) {
	// Every request shares the preset, and the overlays' versions are written into the configs.
	wanted := dialect.Request{Configs: slices.Clone(preset.Wanted.Configs), Deferred: slices.Clone(preset.Wanted.Deferred)}
	chosenByOperator := s.settings.API.Token != ""
	if err := wanted.ResolveOverlays(s.overlayVersions(x, chosenByOperator)); err != nil {
		return nil, err
	}
	if len(wanted.Deferred) == 0 {
		return wanted.Configs, nil
	}
	source, err := s.inspectSource(x, path)
	if err != nil {
		return nil, err
	}
	return wanted.AllConfigs(deferred.Source(*source.Info))
}

// bestFormats is format=auto among the formats that a preset has.
func (s *Server) bestFormats(x *exchange, path string, configs []argumentlist.Config) ([]argumentlist.Config, error) {
	source, err := s.inspectSource(x, path)
	if err != nil {
		return nil, err
	}
	return dialect.BestFormats(configs, deferred.Source(*source.Info), acceptedFormats(x)), nil
}

// limitToPresets returns the wanted configs, with format=auto decided, or the grant's refusal unless a preset names each of them.
func (s *Server) limitToPresets(x *exchange, path string, wanted []argumentlist.Config, grant access.Grant) ([]argumentlist.Config, error) {
	public, err := s.publicConfigs(x, path)
	if err != nil {
		return nil, err
	}
	var configs []argumentlist.Config
	for _, config := range wanted {
		if config.Format != argumentlist.Auto {
			if !slices.Contains(public, config) {
				return nil, grant.Refusal
			}
			configs = append(configs, config)
			continue
		}
		unrelated := func(other argumentlist.Config) bool { return !dialect.SameButForFormat(config, other) }
		formats := slices.DeleteFunc(slices.Clone(public), unrelated)
		if len(formats) == 0 {
			return nil, grant.Refusal
		}
		best, err := s.bestFormats(x, path, formats)
		if err != nil {
			return nil, err
		}
		configs = append(configs, best...)
	}
	return configs, nil
}

// publicConfigs returns what all the matching presets name. One whose watermark is gone names nothing, and spares the others.
func (s *Server) publicConfigs(x *exchange, path string) ([]argumentlist.Config, error) {
	presets, err := s.Ingest.CachedPresets(x.ctx)
	if err != nil {
		return nil, err
	}
	var public []argumentlist.Config
	for _, preset := range presets {
		if !preset.Matches(path) {
			continue
		}
		configs, err := s.configsOfPreset(x, path, preset)
		if err != nil && mayPass(err) {
			return nil, err
		}
		public = append(public, configs...)
	}
	return public, nil
}

// mayPass reports whether a later request may not meet the error.
func mayPass(err error) bool {
	refusal := fault.As(err)
	if refusal == nil {
		return true
	}
	status := statusOf(refusal.Code)
	return status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests
}
