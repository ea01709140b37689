package command

import (
	"context"
	"log/slog"
	"os"
	"runtime"

	"github.com/spf13/pflag"

	"github.com/offprint-dev/offprint/internal/base/cgroup"
	"github.com/offprint-dev/offprint/internal/base/config"
)

// fitToLimits sizes a worker to its cgroup, and logs what it chose.
func fitToLimits(ctx context.Context, settings *config.Settings, role config.Role, flags *pflag.FlagSet) {
	machine := config.Machine{Cores: runtime.GOMAXPROCS(0), Limits: cgroup.Read(os.DirFS("/"))}
	for _, warning := range settings.FitToLimits(machine, role, flags.Changed) {
		slog.WarnContext(ctx, warning)
	}
	w := settings.Worker
	chosen := []slog.Attr{
		slog.Int("concurrency", w.Concurrency),
		slog.String("memory_budget", w.MemoryBudget.String()),
		slog.String("child_memory", w.ChildMemory.String()),
	}
	if role&config.RoleAPI != 0 {
		chosen = append(chosen, slog.String("cache_size", settings.API.CacheSize.String()))
	}
	if machine.Limits.CPUs > 0 {
		chosen = append(chosen, slog.Float64("cpu_limit", machine.Limits.CPUs))
	}
	if w.MemoryLimit > 0 {
		chosen = append(chosen, slog.String("memory_limit", w.MemoryLimit.String()), slog.String("for_renders", w.MaxRenderMemory.String()))
	}
	slog.LogAttrs(ctx, slog.LevelInfo, "sized the worker", chosen...)
}
