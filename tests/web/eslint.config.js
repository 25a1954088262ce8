// For all of the project's JavaScript. ESLint must run in the project's root.

import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": "error" } },
  { files: ["assets/web/*.js"], languageOptions: { globals: globals.browser } },
  // Some of a test's functions run in the page.
  { files: ["tests/web/**/*.js"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
