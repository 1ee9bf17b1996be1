import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { entryPoints } from "./scripts/entry-points.js";

// Tests import the public entry points, which here resolve to the source.
const alias = Object.entries(entryPoints).map(([name, source]) => ({
  find: new RegExp(`^${name}$`),
  replacement: fileURLToPath(new URL(source, import.meta.url)),
}));

export default defineConfig({
  resolve: { alias },
  test: {
    include: ["runtime-tests/**/*.test.ts", "type-tests/**/*.test.ts"],
    globalSetup: ["runtime-tests/support/global-setup.ts"],
    chaiConfig: { truncateThreshold: 400 },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
