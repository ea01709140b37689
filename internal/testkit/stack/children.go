package stack

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// childrenOf reads /proc, and asks pgrep on a system that lists no children there.
func childrenOf(parent int) (children []int) {
	var listed []byte
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", parent))
	for _, list := range lists {
		content, _ := os.ReadFile(list)
		listed = append(listed, content...)
	}
	if len(lists) == 0 {
		listed, _ = exec.Command("pgrep", "-P", strconv.Itoa(parent)).Output()
	}
	for field := range strings.FieldsSeq(string(listed)) {
		if pid, err := strconv.Atoi(field); err == nil {
			children = append(children, pid)
		}
	}
	return children
}

// Tree returns the id of the process, and those of all its descendants.
func (p *Process) Tree() []int { return Tree(p.PID()) }

// Tree returns a process id, and those of all its descendants.
func Tree(pid int) []int {
	tree := []int{pid}
	for i := 0; i < len(tree); i++ {
		tree = append(tree, childrenOf(tree[i])...)
	}
	return tree
}
