/** Random SQL runs on the server, and no NULL may come where none was said to. `NULLS_SEEDS=1-5000` tries other seeds. */
import { expect, it } from "@effect/vitest"
import pg from "pg"
import { scratch } from "../../../support/database.ts"
import { createRuns, judge, observe, subjectsPerSeed } from "./random/trial.ts"
import { infer } from "./support.ts"

const [firstSeed, lastSeed] = (process.env.NULLS_SEEDS ?? "1-100").split("-").map(Number)
const seedsPerRound = 100

const db = scratch()

/** `sabotage` runs after the analysis. */
const trial = async (first, last, sabotage = "") => {
  const client = new pg.Client({ connectionString: db.url, options: "-c jit=off -c synchronous_commit=off" })
  await client.connect()
  try {
    const seeds = Array.from({ length: last - first + 1 }, (_, i) => first + i)
    const runs = await createRuns(client, seeds)
    const inferred = await infer(db.url)
    return judge(await observe(client, runs, sabotage), inferred)
  } finally {
    await client.end()
  }
}

const faultsOf = (runs) => runs.filter(({ wrong }) => wrong.length > 0).toSorted((a, b) => a.sql.length - b.sql.length)

it("never finds NULL where the analysis says there is none", { timeout: 0 }, async () => {
  const counts = { made: (lastSeed - firstSeed + 1) * subjectsPerSeed, ran: 0, proved: 0, nulls: 0 }
  for (let seed = firstSeed; seed <= lastSeed; seed += seedsPerRound) {
    const runs = await trial(seed, Math.min(lastSeed, seed + seedsPerRound - 1))
    expect(faultsOf(runs).slice(0, 2)).toEqual([])
    counts.ran += new Set(runs.map(({ sql }) => sql)).size
    for (const { proved, seen } of runs) {
      counts.proved += proved.length
      counts.nulls += new Set(seen.flatMap((nulls) => nulls ?? [])).size
    }
  }
  if (process.env.NULLS_SEEDS) console.info(counts)
  // It would pass for nothing if the SQL did not run, or if nothing were proved or nothing NULL.
  expect(counts.ran).toBeGreaterThan(counts.made * 0.75)
  expect(Math.min(counts.proved, counts.nulls)).toBeGreaterThan(counts.made)
})

it("finds NULL once a constraint that the analysis relied on is gone", async () => {
  const sabotage = "alter table t1 alter a drop not null, alter b drop not null; insert into t1 values (null, null, 1)"
  expect(faultsOf(await trial(1, 10, sabotage))).not.toEqual([])
})
