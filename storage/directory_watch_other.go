//go:build !linux

package storage

// A folderWatch needs inotify. Elsewhere an index goes by its folder's time.
type folderWatch struct{}

func watchFolder(string) *folderWatch { return nil }

func (*folderWatch) changes() (changes []folderChange, complete bool) { return nil, false }

func (*folderWatch) close() {}
