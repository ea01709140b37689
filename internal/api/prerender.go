package api

import (
	"net/http"
	"slices"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/ingest/events"
)

func (s *Server) events(x *exchange) error {
	body, err := s.readText(x)
	if err != nil {
		return err
	}
	if header := x.request.Header; header.Get("Ce-Specversion") != "" {
		body = events.Structured(header.Get("Ce-Type"), header.Get("Ce-Subject"), body)
	}
	started, ignored, err := s.Ingest.Notify(x.ctx, body)
	return reply(x, http.StatusAccepted, client.EventResult{Jobs: s.presentJobs(x, started), Ignored: append([]client.Ignored{}, ignored...)}, err)
}

func (s *Server) listPresets(x *exchange) error {
	presets, err := s.Ingest.Presets(x.ctx)
	return reply(x, http.StatusOK, client.PresetList{Presets: presets}, err)
}

func (s *Server) getPreset(x *exchange) error {
	presets, err := s.Ingest.Presets(x.ctx)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(presets, func(p client.Preset) bool { return p.Name == x.arg })
	if at < 0 {
		return fault.New(fault.NotFound, "there is no preset %.100q", x.arg)
	}
	return reply(x, http.StatusOK, presets[at], nil)
}

func (s *Server) putPreset(x *exchange) error {
	preset, err := readJSON[client.Preset](s, x, `{"match": "photos/**", "query": "w=400;800"}`)
	if err != nil {
		return err
	}
	preset.Name = x.arg
	return reply(x, http.StatusOK, preset, s.Ingest.SetPreset(x.ctx, preset))
}

func (s *Server) deletePreset(x *exchange) error {
	return noContent(x, s.Ingest.DeletePreset(x.ctx, x.arg))
}

func (s *Server) startBackfill(x *exchange) error {
	request, err := readJSON[client.BackfillRequest](s, x, `{"prefix": "photos/"}`)
	if err != nil {
		return err
	}
	backfill, err := s.Ingest.StartBackfill(x.ctx, request)
	if err == nil {
		x.Header().Set("Location", s.location(x, "/v1/backfills/"+backfill.ID))
	}
	return reply(x, http.StatusAccepted, backfill, err)
}

func (s *Server) listBackfills(x *exchange) error {
	backfills, err := s.Ingest.Backfills(x.ctx)
	return reply(x, http.StatusOK, client.BackfillList{Backfills: backfills}, err)
}

func (s *Server) getBackfill(x *exchange) error {
	backfill, err := s.Ingest.Backfill(x.ctx, x.arg)
	return reply(x, http.StatusOK, backfill, err)
}

func (s *Server) cancelBackfill(x *exchange) error {
	backfill, err := s.Ingest.CancelBackfill(x.ctx, x.arg)
	return reply(x, http.StatusOK, backfill, err)
}
