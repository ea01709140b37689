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

// installPatterns match where Debian, Red Hat and Homebrew put each major version.
var installPatterns = []string{"/usr/lib/postgresql/*", "/usr/pgsql-*", "/opt/homebrew/opt/postgresql@*", "/usr/local/opt/postgresql@*"}

// installedServers returns the paths of the postgres binaries whose version is known, the newest first.
func installedServers() []string {
	var servers []string
	for _, pattern := range installPatterns {
		found, _ := filepath.Glob(pattern + "/bin/postgres")
		for _, server := range found {
			if versionInPath.MatchString(server) {
				servers = append(servers, server)
			}
		}
	}
	slices.SortFunc(servers, func(a, b string) int { return cmp.Compare(versionOf(b), versionOf(a)) })
	return servers
}

// versionOf takes a path that versionInPath matches.
func versionOf(server string) int {
	number, _ := strconv.Atoi(versionInPath.FindStringSubmatch(server)[1])
	return number
}

// Binaries returns the folder of the installed server of this major version, or of the newest if major is empty.
// Failing that, it takes the server on the PATH.
func Binaries(major string) (string, error) {
	for _, server := range installedServers() {
		if major == "" || major == strconv.Itoa(versionOf(server)) {
			return filepath.Dir(server), nil
		}
	}
	if server, err := exec.LookPath("postgres"); err == nil {
		server, err = filepath.EvalSymlinks(server)
		return filepath.Dir(server), err
	}
	const remedy = "install it (apt-get install postgresql, or brew install postgresql@17), or set OFFPRINT_DATABASE_URL"
	return "", fmt.Errorf("%s is not installed; %s", strings.TrimSpace("PostgreSQL "+major), remedy)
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

// chownTree gives away every file below dir, because root may have copied or restored a whole cluster there.
func chownTree(dir string, owner *syscall.Credential) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	return fs.WalkDir(root.FS(), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return root.Lchown(name, int(owner.Uid), int(owner.Gid))
	})
}
