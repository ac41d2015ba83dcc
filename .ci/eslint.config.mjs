import js from "../target/js-tools/node_modules/@eslint/js/src/index.js";

// tsc finds undefined names, and knows those of a browser.
export default [js.configs.recommended, { rules: { "no-undef": "off" } }];
