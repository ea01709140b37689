package cgroup

import (
	"io/fs"
	"path"
	"slices"
	"strings"
)

// A group is this process's place in the hierarchy that has a controller.
type group struct {
	controller string
	path       string
	isVersion2 bool
}

// A mount shows a part of a hierarchy. In a container, its root is often the container's own group.
type mount struct {
	root    string
	point   string
	kind    string
	options []string
}

// foldersOf returns the folders of this process's group and of its visible parents, for a controller such as "memory".
func foldersOf(root fs.FS, controller string) (folders []string) {
	own, found := findGroup(read(root, "proc/self/cgroup"), controller)
	if !found {
		return nil
	}
	for line := range strings.Lines(read(root, "proc/self/mountinfo")) {
		if mounted, ok := parseMount(line); ok && mounted.holdsHierarchyOf(own) {
			folders = append(folders, mounted.foldersUpFrom(own.path)...)
		}
	}
	return folders
}

// findGroup prefers version 1: a hybrid host has both, and a controller that version 1 names is missing from version 2.
func findGroup(memberships, controller string) (own group, found bool) {
	for line := range strings.Lines(memberships) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", 3)
		if len(fields) != 3 {
			continue
		}
		if slices.Contains(strings.Split(fields[1], ","), controller) {
			return group{controller: controller, path: fields[2]}, true
		}
		if fields[0] == "0" {
			own = group{controller: controller, path: fields[2], isVersion2: true}
			found = true
		}
	}
	return own, found
}

var mountEscapes = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

// parseMount reads a line such as "35 31 0:32 / /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory".
func parseMount(line string) (mounted mount, ok bool) {
	before, after, _ := strings.Cut(line, " - ")
	place := strings.Fields(before)
	system := strings.Fields(after)
	if len(place) < 5 || len(system) < 2 {
		return mount{}, false
	}
	return mount{
		root:    mountEscapes.Replace(place[3]),
		point:   mountEscapes.Replace(place[4]),
		kind:    system[0],
		options: strings.Split(system[len(system)-1], ","),
	}, true
}

func (m mount) holdsHierarchyOf(own group) bool {
	if own.isVersion2 {
		return m.kind == "cgroup2"
	}
	return m.kind == "cgroup" && slices.Contains(m.options, own.controller)
}

// foldersUpFrom returns nothing for a group that is outside the mount, since the mount's limits are then another's.
func (m mount) foldersUpFrom(groupPath string) (folders []string) {
	below, isInside := strings.CutPrefix(groupPath+"/", strings.TrimSuffix(m.root, "/")+"/")
	if !isInside || strings.HasPrefix(below, "../") {
		return nil
	}
	top := strings.TrimPrefix(m.point, "/")
	for folder := path.Clean(below); folder != "." && folder != "/"; folder = path.Dir(folder) {
		folders = append(folders, path.Join(top, folder))
	}
	return append(folders, top)
}
