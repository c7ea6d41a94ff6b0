import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

const source = (file: string): string => fileURLToPath(new URL(`src/${file}`, import.meta.url))

export default defineConfig({
  resolve: {
    alias: {
      "simpycity/embedded": source("Embedded.ts"),
      "simpycity/testing": source("Testing.ts"),
      simpycity: source("index.ts")
    }
  },
  test: {
    include: ["test/**/*.test.ts", "examples/**/*.test.ts"],
    globalSetup: "test/support/globalSetup.ts",
    maxWorkers: "100%",
    testTimeout: 120_000,
    hookTimeout: 120_000
  }
})
