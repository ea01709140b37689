package api

import (
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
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
