// The rules for all JavaScript and TypeScript in the repository. `npm run lint` starts ESLint at its root, where these paths begin.
import { fileURLToPath } from "node:url";
import eslint from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default [
  { ignores: ["js/dist/", "bin/", "dist/", "demo/", "offprint-data/"] },
  eslint.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-eval": "error",
    },
  },
  {
    files: ["{js,internal}/**/*.{js,ts}"],
    rules: { "max-len": ["error", { code: 140 }] },
  },
  {
    files: ["bench/**/*.js", "js/*.js", "js/test/**/*.js"],
    languageOptions: { globals: globals.nodeBuiltin },
  },
  {
    files: ["internal/api/console/**/*.js"],
    languageOptions: { globals: globals.browser },
    rules: {
      // Paths, queries and messages come from users, so the console never parses a string as markup.
      "no-restricted-syntax": ["error", {
        selector: "Identifier[name=/^(innerHTML|outerHTML|insertAdjacentHTML|srcdoc)$/]",
        message: "Build elements with element() of dom.js.",
      }],
    },
  },
  ...typescript.configs.strict.map((config) => ({ ...config, files: ["**/*.ts"] })),
  {
    // These types are global: the console's scripts use them in comments.
    files: ["internal/api/console/types.d.ts"],
    rules: { "@typescript-eslint/no-unused-vars": "off" },
  },
  ...typescript.configs.strictTypeChecked.map((config) => ({ ...config, files: ["js/src/**/*.ts"] })),
  {
    files: ["js/src/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: fileURLToPath(new URL(".", import.meta.url)) } },
    rules: { "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }] },
  },
  {
    // The package runs in browsers and edge run-times too.
    files: ["js/src/**/*.ts"],
    ignores: ["js/src/node.ts"],
    rules: {
      "no-restricted-globals": ["error", "Buffer", "process", "require", "window", "document"],
      "no-restricted-imports": ["error", { patterns: [{ regex: "^[^.]", message: "Import only the package's own files." }] }],
    },
  },
];
