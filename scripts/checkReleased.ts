/**
 * Runs each release's tests, type tests and examples, taken from git history, against today's code. Further arguments go
 * to Vitest. It reads the built package.
 */
import { deepStrictEqual, ok } from "node:assert"
import { spawnSync } from "node:child_process"
import * as Fs from "node:fs"
import * as Path from "node:path"
import type { JsonTestResults } from "vitest/node"
import { type Release, releases } from "../test/releases.ts"
import { root, run, temporaryFolder, write } from "./shell.ts"

const filters = process.argv.slice(2)

/** An internal module that has moved since becomes an empty one, so that the other tests of its file still run. */
const vitestConfig = (excluded: ReadonlyArray<string>): string => `
import { existsSync } from "node:fs"
import { resolve } from "node:path"
import { mergeConfig } from "vitest/config"
import today from ${JSON.stringify(Path.join(root, "vitest.config.ts"))}

const moved = {
  name: "moved",
  enforce: "pre",
  resolveId: (id, importer) => (id.includes("../src/") && !existsSync(resolve(importer, "..", id)) ? "\\0moved" : null),
  load: (id) => (id === "\\0moved" ? "export {}" : null)
}
export default mergeConfig(today, { plugins: [moved], test: { exclude: ${JSON.stringify(excluded)} } })`

const checkOut = (commit: string): string => {
  const directory = temporaryFolder(Path.join(root, ".scratch"))
  run(root, "git", "archive", "--output", Path.join(directory, "released.tar"), commit, "test", "examples")
  run(directory, "tar", "-xf", "released.tar")
  for (const name of ["src", "dist", "node_modules"]) Fs.symlinkSync(Path.join(root, name), Path.join(directory, name))
  for (const name of ["package.json", "tsconfig.json"])
    Fs.copyFileSync(Path.join(root, name), Path.join(directory, name))
  return directory
}

interface Outcome {
  readonly name: string
  readonly status: string
  readonly message: string | undefined
}

/** Each test as `file > name`. A file that fails outside its tests counts as one. */
const runTests = (directory: string, { internal }: Release): ReadonlyArray<Outcome> => {
  write(directory, "vitest.config.ts", vitestConfig(internal.filter((name) => !name.includes(" > "))))
  const args = ["run", "--reporter=json", "--outputFile=results.json", ...filters]
  spawnSync("vitest", args, { cwd: directory, stdio: ["ignore", "ignore", "inherit"] })
  const { testResults } = JSON.parse(Fs.readFileSync(Path.join(directory, "results.json"), "utf8")) as JsonTestResults
  return testResults
    .flatMap(({ assertionResults, message, name, status }) => {
      const file = Path.relative(directory, name)
      const tests = assertionResults.map((test) => ({
        name: `${file} > ${test.fullName.trim()}`,
        status: test.status,
        message: test.failureMessages?.join("\n")
      }))
      const failedAlone = status === "failed" && (message !== "" || tests.every((test) => test.status !== "failed"))
      return failedAlone ? [...tests, { name: file, status, message }] : tests
    })
    .filter(({ name }) => !internal.some((start) => name.startsWith(start)))
}

for (const release of releases) {
  const { commit, excused, generate } = release
  const directory = checkOut(commit)
  write(directory, "types.json", { extends: "./tsconfig.json", include: ["examples", "test/types"] })
  run(directory, "tsc", "-p", "types.json")
  run(directory, process.execPath, "dist/cli/main.js", "generate", ...generate.split(" "), "--check")

  const tests = runTests(directory, release)
  const broken = tests.filter(({ name, status }) => status === "failed" && !(name in excused))
  for (const { message, name } of broken) console.error(`${name}\n${message}\n`)
  ok(broken.length === 0, `${broken.length} tests of ${commit} no longer pass`)
  const needless = Object.keys(excused).filter((name) => tests.find((test) => test.name === name)?.status !== "failed")
  if (filters.length === 0) deepStrictEqual(needless, [], `These tests of ${commit} need no excuse`)
  const passed = tests.filter(({ status }) => status === "passed").length
  ok(passed > 0, `No test of ${commit} ran`)
  console.log(`${passed} tests of ${commit} pass, and ${Object.keys(excused).length} are excused.`)
}
