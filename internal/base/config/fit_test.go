package config_test

import (
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/cgroup"
	"github.com/offprint-dev/offprint/internal/base/config"
)

const mebibyte = 1 << 20

// fit sizes a process on a machine with 8 cores.
func fit(t *testing.T, role config.Role, limits cgroup.Limits, args ...string) (settings config.Settings, warnings []string) {
	t.Helper()
	if role == config.RoleWorker {
		args = append(args, "--database-url=postgres://db", "--nats-url=nats://queue")
	}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	settings.Bind(flags, role)
	require.NoError(t, flags.Parse(args))
	require.NoError(t, config.FromEnvironment(flags))
	warnings = settings.FitToLimits(config.Machine{Cores: 8, Limits: limits}, role, flags.Changed)
	return settings, warnings
}

func TestWithoutAMemoryLimitOnlyTheSlotsAreChosen(t *testing.T) {
	for quota, slots := range map[float64]int{0: 8, 0.25: 1, 2.5: 3, 64: 8} {
		settings, warnings := fit(t, config.RoleWorker, cgroup.Limits{CPUs: quota})
		want := config.Defaults().Worker
		want.Concurrency = slots
		assert.Equal(t, want, settings.Worker)
		assert.Empty(t, warnings)
	}
}

func TestTheSizesThatTheManualGives(t *testing.T) {
	type sizes struct{ slots, child, renders, budget config.Bytes }
	for _, test := range []struct {
		role  config.Role
		limit int64
		want  sizes
	}{
		{role: config.RoleWorker, limit: 512, want: sizes{slots: 1, child: 48, renders: 288, budget: 230}},
		{role: config.RoleWorker, limit: 1024, want: sizes{slots: 2, child: 56, renders: 672, budget: 537}},
		{role: config.RoleWorker, limit: 8192, want: sizes{slots: 8, child: 126, renders: 6048, budget: 4838}},
		{role: serve, limit: 1024, want: sizes{slots: 1, child: 64, renders: 384, budget: 307}},
	} {
		settings, warnings := fit(t, test.role, cgroup.Limits{Memory: test.limit * mebibyte})
		w := settings.Worker
		assert.Equal(t, test.want, sizes{
			slots:   config.Bytes(w.Concurrency),
			child:   w.ChildMemory / mebibyte,
			renders: w.MaxRenderMemory / mebibyte,
			budget:  w.MemoryBudget / mebibyte,
		})
		assert.EqualValues(t, test.limit*mebibyte, w.MemoryLimit)
		assert.Empty(t, warnings)
	}
}

func TestTheBudgetWithItsOverdraftAndTheIdleChildrenStayWithinAnyLimit(t *testing.T) {
	for limit := int64(320 * mebibyte); limit < 1<<38; limit += limit / 7 {
		settings, _ := fit(t, config.RoleWorker, cgroup.Limits{Memory: limit})
		w := settings.Worker
		most := w.MemoryBudget*5/4 + 2*config.Bytes(w.Concurrency)*w.ChildMemory
		assert.LessOrEqual(t, most, config.Bytes(limit-128*mebibyte))
	}
}

func TestWhatIsSetIsKept(t *testing.T) {
	t.Setenv("OFFPRINT_MEMORY_BUDGET", "2GiB") // This is the default too.
	limits := cgroup.Limits{Memory: 1 << 30, CPUs: 1}
	settings, warnings := fit(t, serve, limits, "--concurrency=6", "--child-memory=256MiB", "--cache-size=100MiB")
	assert.EqualValues(t, 2<<30, settings.Worker.MemoryBudget)
	assert.Equal(t, 6, settings.Worker.Concurrency)
	assert.EqualValues(t, 256*mebibyte, settings.Worker.ChildMemory)
	assert.EqualValues(t, 100*mebibyte, settings.API.CacheSize)
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], "OFFPRINT_MEMORY_BUDGET (--memory-budget): is more than the 220MiB")
}

func TestALimitThatIsTooLowWarns(t *testing.T) {
	settings, warnings := fit(t, serve, cgroup.Limits{Memory: 256 * mebibyte})
	assert.NoError(t, settings.Check(serve))
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], "256MiB leaves too little")
}
