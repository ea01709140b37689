package cgroup_test

import (
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/cgroup"
)

const (
	groups     = "proc/self/cgroup"
	mounts     = "proc/self/mountinfo"
	unified    = "30 24 0:26 / /cg rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
	unlimited1 = "9223372036854771712\n"
)

type files = map[string]string

func limitsOf(contents files) cgroup.Limits {
	root := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal:        8000 kB\nMemFree: 1 kB\n")}}
	for name, content := range contents {
		root[name] = &fstest.MapFile{Data: []byte(content)}
	}
	return cgroup.Read(root)
}

func TestVersion2InAContainer(t *testing.T) {
	container := files{groups: "0::/\n", mounts: unified, "cg/memory.max": "5000\n", "cg/cpu.max": "150000 100000\n"}
	assert.Equal(t, cgroup.Limits{Memory: 5000, CPUs: 1.5}, limitsOf(container))

	container["cg/memory.max"] = "99999999999\n"
	assert.EqualValues(t, 8000*1024, limitsOf(container).Memory, "a limit above the machine's memory")

	container["cg/memory.max"] = "max\n"
	container["cg/cpu.max"] = "max 100000\n"
	assert.Zero(t, limitsOf(container))
}

func TestTheTightestOfNestedGroupsCounts(t *testing.T) {
	assert.Equal(t, cgroup.Limits{Memory: 3000, CPUs: 0.5}, limitsOf(files{
		groups:                      "0::/pods/pod:1/app\n",
		mounts:                      unified,
		"cg/pods/memory.max":        "9000\n",
		"cg/pods/pod:1/memory.max":  "3000\n",
		"cg/pods/pod:1/cpu.max":     "400000 100000\n",
		"cg/pods/pod:1/app/cpu.max": "25000 50000\n",
		"cg/pods/other/memory.max":  "1\n",
	}))
}

func TestVersion1InAContainerWhoseGroupIsTheRootOfTheMount(t *testing.T) {
	container := files{
		groups: "5:cpuset:/docker/abc\n4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n",
		mounts: `35 31 0:32 /docker/abc /c\040g/memory ro - cgroup cgroup rw,memory` + "\n" +
			"36 31 0:33 /docker/abc /cg/cpu,cpuacct ro master:7 - cgroup cgroup rw,cpu,cpuacct\n",
		"c g/memory/memory.limit_in_bytes": "4096\n",
		"cg/cpu,cpuacct/cpu.cfs_quota_us":  "200000\n",
		"cg/cpu,cpuacct/cpu.cfs_period_us": "100000\n",
	}
	assert.Equal(t, cgroup.Limits{Memory: 4096, CPUs: 2}, limitsOf(container))

	container["c g/memory/memory.limit_in_bytes"] = unlimited1
	container["cg/cpu,cpuacct/cpu.cfs_quota_us"] = "-1\n"
	assert.Zero(t, limitsOf(container))

	container["c g/memory/memory.stat"] = "cache 12\nhierarchical_memory_limit 2048\nhierarchical_memsw_limit 1\n"
	assert.EqualValues(t, 2048, limitsOf(container).Memory, "the limit of a parent that is out of sight")
}

func TestAHybridHostHasEachControllerInOneVersion(t *testing.T) {
	assert.Equal(t, cgroup.Limits{Memory: 7000, CPUs: 3}, limitsOf(files{
		groups:                         "0::/unit\n4:memory:/a/b\n1:name=systemd:/unit\n",
		mounts:                         unified + "35 31 0:32 / /v1 rw - cgroup cgroup rw,memory\n",
		"v1/a/b/memory.limit_in_bytes": unlimited1,
		"v1/a/memory.limit_in_bytes":   "7000\n",
		"cg/unit/memory.max":           "1\n",
		"cg/unit/cpu.max":              "300000 100000\n",
	}))
}

func TestWhatCannotBeReadIsNoLimit(t *testing.T) {
	for name, contents := range map[string]files{
		"no cgroups":              {},
		"no mount":                {groups: "0::/\n", "cg/memory.max": "1\n"},
		"garbage":                 {groups: "0::/\n?\n", mounts: "? - ?\n" + unified, "cg/memory.max": "?", "cg/cpu.max": "1 0"},
		"outside the namespace":   {groups: "0::/../other\n", mounts: unified, "cg/memory.max": "1\n"},
		"another group's mount":   {groups: "0::/ab\n", mounts: "30 24 0:26 /a /cg rw - cgroup2 none rw\n", "cg/memory.max": "1\n"},
		"a controller's namesake": {groups: "3:cpuset:/\n", mounts: unified, "cg/cpu.max": "1 1\n"},
	} {
		assert.Zero(t, limitsOf(contents), name)
	}
}
