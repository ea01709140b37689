package plans_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// statementsOn returns each string literal of the product that reads or writes one of the tables.
func (d *deployment) statementsOn(tables []string) (statements []string) {
	usesTable := regexp.MustCompile(`\b(FROM|JOIN|INTO|UPDATE)\s+(` + strings.Join(tables, "|") + `)\b`)
	for _, folder := range []string{"../../jobs", "../../internal"} {
		err := filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			statements = append(statements, d.stringLiterals(path)...)
			return nil
		})
		require.NoError(d.t, err)
	}
	statements = slices.DeleteFunc(statements, func(text string) bool { return !usesTable.MatchString(text) })
	require.NotEmpty(d.t, statements)
	return statements
}

func (d *deployment) stringLiterals(path string) (texts []string) {
	file := testenv.Must(parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution))(d.t)
	for node := range ast.Preorder(file) {
		if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			texts = append(texts, testenv.Must(strconv.Unquote(literal.Value))(d.t))
		}
	}
	return texts
}

// withoutExecuted returns the statements that are part of none of the executions.
func withoutExecuted(statements []string, executions []execution) []string {
	return slices.DeleteFunc(statements, func(statement string) bool {
		return slices.ContainsFunc(executions, func(e execution) bool { return strings.Contains(e.Query, statement) })
	})
}
