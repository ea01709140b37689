package api

import (
	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/dialect"
)

// limitOverlaysToPresets is limitToPresets for configs whose overlays have no version, or an old one.
// It takes the versions from the presets, so a stranger's guess at an overlay is never looked up.
func (s *Server) limitOverlaysToPresets(
	x *exchange, path string, configs []argumentlist.Config, grant access.Grant,
) ([]argumentlist.Config, error) {
	wanted := dialect.Request{Configs: configs}
	err := wanted.ResolveOverlays(func(overlay string) (string, error) {
		public, err := s.publicConfigs(x, path)
		if err != nil {
			return "", err
		}
		for _, config := range public {
			if config.Mark == overlay {
				return config.MarkVersion, nil
			}
			if config.Blend == overlay {
				return config.BlendVersion, nil
			}
		}
		return "", grant.Refusal
	})
	if err != nil {
		return nil, err
	}
	return s.limitToPresets(x, path, wanted.Configs, grant)
}
