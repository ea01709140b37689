package worker

import "golang.org/x/sys/unix"

// isInMemory reports whether the files in a folder take memory that the kernel cannot reclaim.
func isInMemory(dir string) bool {
	var info unix.Statfs_t
	if err := unix.Statfs(dir, &info); err != nil {
		return false
	}
	return info.Type == unix.TMPFS_MAGIC || info.Type == unix.RAMFS_MAGIC
}
