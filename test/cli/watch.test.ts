import { expect, it, onTestFinished } from "@effect/vitest"
import { Effect, Queue } from "effect"
import { spawn } from "node:child_process"
import * as Fs from "node:fs"
import { watch } from "../../src/cli/watch.ts"
import { configured, main } from "../support/configured.ts"

const files = configured()

it("--watch follows every input, survives errors, and rewrites only what differs", async () => {
  const config = { from: ["migrations"], out: "db", queries: ["sql"] }
  files.write("migrations/1.sql", "create function first() returns int language sql as 'select 1'")
  files.write("sql/a.sql", "select 1")
  files.write("simpycity.config.json", "{")
  const child = spawn(process.execPath, [...main, "generate", "--watch"], { cwd: files.path(".") })
  onTestFinished(() => void child.kill())
  let output = ""
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => (output += data))
  const after = async (change, expected) => {
    output = ""
    change()
    await expect
      .poll(() => output, { timeout: 60_000 })
      .toSatisfy((text) => text.includes(expected) && text.includes("Watching"))
  }

  await after(() => {}, "simpycity.config.json:1:2")
  await after(() => files.configure(config), "public.ts: 1 callable")
  const written = Fs.statSync(files.path("db/public.ts")).mtimeMs
  await after(() => files.write("sql/new/b.sql", "select nope"), "b.sql:1:8")
  await after(() => files.write("sql/new/b.sql", "select 2"), "queries.ts: 2 callables")
  expect(Fs.statSync(files.path("db/public.ts")).mtimeMs).toBe(written)
  await after(
    () => files.write("db/names.json", files.read("db/names.json").replace('"first"', '"second"')),
    "public.ts"
  )
  expect(files.read("db/public.ts")).toContain("export const second")
  await after(() => files.write("migrations/2.sql", "drop function first"), "public.ts: 0 callables")
})

it.live("sees a tool's hidden configuration, but no editor's files and no modules", () =>
  Effect.gen(function* () {
    const runs = yield* Queue.unbounded()
    let last = "nothing"
    const write = (name) => files.write(`watched/${(last = name)}`, "")
    write("a.sql")
    const run = Effect.suspend(() => Queue.offer(runs, last))
    yield* Effect.forkChild(watch(() => ({ inputs: [files.path("watched")], kept: [] }), run))
    expect(yield* Queue.take(runs)).toBe("a.sql")
    for (const name of [".a.sql.swp", "a.sql~", "public.ts", "names.json"]) write(name)
    yield* Effect.sleep("700 millis")
    write(".gmrc")
    expect(yield* Queue.take(runs)).toBe(".gmrc")
  })
)
