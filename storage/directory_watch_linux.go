package storage

import (
	"encoding/binary"
	"errors"
	"slices"

	"golang.org/x/sys/unix"
)

// A folderWatch is an inotify queue that is read on demand. fsnotify delivers from a goroutine,
// so a listing could not be sure of having heard of a file that was stored just before it.
type folderWatch struct{ queue int }

const zfsMagic = 0x2fc12fc1

// localFileSystems change only through this kernel. On others, such as NFS, inotify misses what another machine does.
var localFileSystems = []uint32{
	unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC,
	unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC, zfsMagic,
}

const (
	entryAppeared = unix.IN_CREATE | unix.IN_MOVED_TO
	entryWent     = unix.IN_DELETE | unix.IN_MOVED_FROM
)

// watchFolder returns nil if the folder cannot be watched.
func watchFolder(path string) *folderWatch {
	var volume unix.Statfs_t
	if err := unix.Statfs(path, &volume); err != nil {
		return nil
	}
	if !slices.Contains(localFileSystems, uint32(volume.Type)) {
		return nil
	}
	queue, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	if err != nil {
		return nil
	}
	watch := &folderWatch{queue: queue}
	if _, err := unix.InotifyAddWatch(queue, path, entryAppeared|entryWent|unix.IN_ONLYDIR); err != nil {
		watch.close()
		return nil
	}
	return watch
}

// changes returns what has happened since the last call, in order. They are not complete if the queue overflowed, or the folder went.
func (w *folderWatch) changes() (changes []folderChange, complete bool) {
	buffer := make([]byte, 4096)
	for {
		n, err := unix.Read(w.queue, buffer)
		if errors.Is(err, unix.EAGAIN) {
			return changes, true
		}
		if err != nil {
			return nil, false
		}
		for events := buffer[:n]; len(events) > 0; {
			var mask uint32
			var name string
			mask, name, events = cutEvent(events)
			if mask&(entryAppeared|entryWent) == 0 {
				return nil, false
			}
			if mask&unix.IN_ISDIR != 0 {
				name += "/"
			}
			changes = append(changes, folderChange{name: name, exists: mask&entryAppeared != 0})
		}
	}
}

// cutEvent reads a struct inotify_event: the watch, the mask, a cookie and the name's length, and then the padded name.
func cutEvent(events []byte) (mask uint32, name string, rest []byte) {
	mask = binary.NativeEndian.Uint32(events[4:])
	end := unix.SizeofInotifyEvent + int(binary.NativeEndian.Uint32(events[12:]))
	return mask, unix.ByteSliceToString(events[unix.SizeofInotifyEvent:end]), events[end:]
}

func (w *folderWatch) close() { _ = unix.Close(w.queue) }
