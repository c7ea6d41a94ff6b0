/** How time and memory grow with the size of the work. */
import * as Fs from "node:fs"
import * as Path from "node:path"
import pg from "pg"
import { root, run } from "../scripts/shell.ts"
import { parsers } from "../test/support/parsers.ts"
import { median, type Part, printHead, printRow } from "./part.ts"

const node = (...args: ReadonlyArray<string>): string => run(root, process.execPath, ...args).trim()

const milliseconds = (work: () => unknown): number => {
  const start = performance.now()
  work()
  return performance.now() - start
}

const medianOf = (runs: number, measure: () => number): string =>
  `${(median(Array.from({ length: runs }, measure)) / 1000).toFixed(2)} s`

const streamMemory = (url: string): void => {
  printHead("rows streamed", "time", "peak memory of the process")
  for (const n of [500_000, 5_000_000]) {
    const [time, peak]: [number, number] = JSON.parse(node("bench/streamRows.ts", url, String(n)))
    printRow(n, `${time.toFixed(1)} s`, `${peak.toFixed(0)} MiB`)
  }
}

/** One table for every five routines, and each routine raises and calls the one before it. */
const routinesSql = (schema: string, count: number): string =>
  Array.from({ length: count }, (_, i) => {
    const table = `${schema}.t${i - (i % 5)}`
    return `create table if not exists ${table} (like people);
      create function ${schema}.f${i}(id int, name text default '') returns ${table} language plpgsql as $$ begin
        if id < 0 then perform ${schema}.f${Math.max(i - 1, 0)}(id), exceptable.raise('Refused', name); end if;
        return get_person(id);
      end $$;`
  }).join("\n")

const firstResult = (module: string, url: string): string => `
  const start = performance.now()
  const [{ Effect }, { Database }, { f0 }] = await Promise.all(["effect", "simpycity", ${JSON.stringify(module)}].map((name) => import(name)))
  await Effect.runPromise(Effect.provide(f0({ id: 1 }), Database.layerDsn(${JSON.stringify(url)})))
  console.log(performance.now() - start)`

const generatedModules = async (url: string): Promise<void> => {
  const directory = Path.join(root, ".scratch", "bench")
  const generate = (schema: string): string =>
    node("dist/cli/main.js", "generate", "--dsn", url, "--schema", schema, "--out", directory)
  const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: "nodenext" }
  printHead("routines", "`generate`", "`tsc`", "import to first result")
  const pool = new pg.Pool({ connectionString: url })
  for (const count of [1, 500, 2000]) {
    await pool.query(`create schema s${count}; ${routinesSql(`s${count}`, count)}`)
    const generating = medianOf(3, () => milliseconds(() => generate(`s${count}`)))
    Fs.writeFileSync(Path.join(directory, "tsconfig.json"), JSON.stringify({ compilerOptions }))
    const checking = medianOf(3, () => milliseconds(() => node("node_modules/typescript/bin/tsc", "-p", directory)))
    const program = firstResult(Path.join(directory, `s${count}.ts`), url)
    const starting = medianOf(7, () => Number(node("--input-type=module", "-e", program)))
    printRow(count, generating, checking, starting)
  }
  await pool.end()
  const effectAlone = 'const start = performance.now(); await import("effect"); console.log(performance.now() - start)'
  printRow(
    "`effect` alone",
    "",
    "",
    medianOf(7, () => Number(node("--input-type=module", "-e", effectAlone)))
  )
  printRow(
    "`pg_catalog`",
    medianOf(3, () => milliseconds(() => generate("pg_catalog"))),
    "",
    ""
  )
  Fs.rmSync(directory, { recursive: true })
}

/** Each piece of a valid input is repeated in place, 20,000 and 200,000 times. Linear growth is 10×, quadratic 100×. */
const parserGrowth = (): void => {
  printHead("parser", "its slowest input", "ten times as long")
  for (const [name, parse, sample] of parsers) {
    const time = (at: number, length: number, repeats: number): number => {
      const text = sample.slice(0, at) + sample.slice(at, at + length).repeat(repeats) + sample.slice(at + length)
      return Math.min(
        ...[0, 1].map(() =>
          milliseconds(() => {
            try {
              parse(text)
            } catch {
              // A refusal is an ending too.
            }
          })
        )
      )
    }
    const inputs = [...sample].flatMap((_, at) =>
      [1, 2].map((length) => ({ at, length, short: time(at, length, 20_000) }))
    )
    const { at, length, short } = inputs.toSorted((a, b) => b.short - a.short)[0]!
    printRow(name, `${short.toFixed(2)} ms`, `${(time(at, length, 200_000) / short).toFixed(0)}×`)
  }
}

export const growth: ReadonlyArray<Part> = [
  { title: "streaming", run: streamMemory },
  { title: "generated modules", run: generatedModules },
  { title: "parsers", run: parserGrowth }
]
