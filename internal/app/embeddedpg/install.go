package embeddedpg

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

var versionInPath = regexp.MustCompile(`(?:postgresql[/@]|pgsql-)(\d+)`)

// Binaries returns the folder of the installed server: of this major version, or else the newest.
func Binaries(major string) (string, error) {
	var servers []string
	for _, pattern := range []string{"/usr/lib/postgresql/*", "/usr/pgsql-*", "/opt/homebrew/opt/postgresql@*", "/usr/local/opt/postgresql@*"} {
		found, _ := filepath.Glob(pattern + "/bin/postgres")
		servers = append(servers, found...)
	}
	versionOf := func(server string) int {
		number, _ := strconv.Atoi(versionInPath.FindStringSubmatch(server)[1])
		return number
	}
	servers = slices.DeleteFunc(servers, func(server string) bool { return !versionInPath.MatchString(server) })
	slices.SortFunc(servers, func(a, b string) int { return cmp.Compare(versionOf(b), versionOf(a)) })
	for _, server := range servers {
		if major == "" || major == strconv.Itoa(versionOf(server)) {
			return filepath.Dir(server), nil
		}
	}
	if server, err := exec.LookPath("postgres"); err == nil {
		server, err = filepath.EvalSymlinks(server)
		return filepath.Dir(server), err
	}
	return "", fmt.Errorf("%s is not installed; install it (apt-get install postgresql, or brew install postgresql@17), or set OFFPRINT_DATABASE_URL",
		strings.TrimSpace("PostgreSQL "+major))
}

// handOver gives root's folders to an unprivileged user, since PostgreSQL refuses to run as root.
func handOver(dir, sockets string) (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil // no credential means this process's own
	}
	var stat syscall.Stat_t
	if err := syscall.Stat(dir, &stat); err != nil {
		return nil, err
	}
	owner := &syscall.Credential{Uid: stat.Uid, Gid: stat.Gid}
	if owner.Uid == 0 {
		account, err := user.Lookup("postgres")
		if err != nil {
			account, err = user.Lookup("nobody")
		}
		if err != nil {
			return nil, errors.New("PostgreSQL cannot run as root, and there is no user postgres or nobody")
		}
		if _, err := fmt.Sscan(account.Uid+" "+account.Gid, &owner.Uid, &owner.Gid); err != nil {
			return nil, err
		}
		if err := chownTree(dir, owner); err != nil {
			return nil, err
		}
	}
	return owner, os.Chown(sockets, int(owner.Uid), int(owner.Gid))
}

// chownTree covers a cluster that root has copied or restored.
func chownTree(dir string, owner *syscall.Credential) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	return fs.WalkDir(root.FS(), ".", func(name string, _ fs.DirEntry, err error) error {
		return cmp.Or(err, root.Lchown(name, int(owner.Uid), int(owner.Gid)))
	})
}
