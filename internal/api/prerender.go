package api

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/ingest/events"
)

func (s *Server) takeEvents(x *exchange) error {
	body, err := s.readText(x)
	if err != nil {
		return err
	}
	header := x.request.Header
	if header.Get("Ce-Specversion") != "" {
		// A CloudEvent in binary mode has its attributes in headers.
		body = events.Structured(header.Get("Ce-Type"), header.Get("Ce-Subject"), body)
	}
	started, ignored, err := s.Ingest.Notify(x.ctx, body)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusAccepted, client.EventResult{
		Jobs:    s.presentJobs(x, started),
		Ignored: append([]client.Ignored{}, ignored...), // None is sent as [], not as null.
	})
	return nil
}

func (s *Server) listPresets(x *exchange) error {
	presets, err := s.Ingest.Presets(x.ctx)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, client.PresetList{Presets: presets})
	return nil
}

func (s *Server) getPreset(x *exchange) error {
	presets, err := s.Ingest.Presets(x.ctx)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(presets, func(p client.Preset) bool { return p.Name == x.pathValue })
	if at < 0 {
		return fault.New(fault.NotFound, "there is no preset %.100q", x.pathValue)
	}
	writeJSON(x, http.StatusOK, presets[at])
	return nil
}

func (s *Server) putPreset(x *exchange) error {
	// The answer has more fields than a preset, and a client may send it back as it came.
	body, err := readJSON[client.SavedPreset](s, x, `{"match": "photos/**", "query": "w=400;800"}`)
	if err != nil {
		return err
	}
	preset := body.Preset
	preset.Name = x.pathValue
	if err := s.Ingest.SetPreset(x.ctx, preset); err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, s.Ingest.ReviewPreset(x.ctx, preset))
	return nil
}

func (s *Server) deletePreset(x *exchange) error {
	warning := s.Ingest.WarningForDeletePreset(x.ctx, x.pathValue)
	if err := s.Ingest.DeletePreset(x.ctx, x.pathValue); err != nil {
		return err
	}
	writeRemoved(x, warning)
	return nil
}

// writeRemoved answers a DELETE. A warning says that it matched nothing.
func writeRemoved(x *exchange, warning string) {
	if warning != "" {
		x.Header().Set("Offprint-Warning", warning)
	}
	x.WriteHeader(http.StatusNoContent)
}

func (s *Server) startBackfill(x *exchange) error {
	request, err := readJSON[client.BackfillRequest](s, x, `{"prefix": "photos/"}`)
	if err != nil {
		return err
	}
	backfill, err := s.Ingest.StartBackfill(x.ctx, request)
	if err != nil {
		return err
	}
	x.Header().Set("Location", s.location(x, "/v1/backfills/"+backfill.ID))
	writeJSON(x, http.StatusAccepted, backfill)
	return nil
}

func (s *Server) listBackfills(x *exchange) error {
	backfills, err := s.Ingest.Backfills(x.ctx)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, client.BackfillList{Backfills: backfills})
	return nil
}

func (s *Server) getBackfill(x *exchange) error {
	backfill, err := s.Ingest.Backfill(x.ctx, x.pathValue)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, backfill)
	return nil
}

func (s *Server) listBackfillFailures(x *exchange) error {
	query, err := x.parameters("cursor", "limit")
	if err != nil {
		return err
	}
	limit, err := strconv.Atoi(cmp.Or(query.Get("limit"), "50"))
	if err != nil || limit < 1 || limit > 1000 {
		return fault.New(fault.InvalidValue, "limit: it must be a number from 1 to 1000")
	}
	failures, err := s.Ingest.BackfillFailures(x.ctx, x.pathValue, query.Get("cursor"), limit)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, failures)
	return nil
}

func (s *Server) cancelBackfill(x *exchange) error {
	backfill, err := s.Ingest.CancelBackfill(x.ctx, x.pathValue)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, backfill)
	return nil
}
