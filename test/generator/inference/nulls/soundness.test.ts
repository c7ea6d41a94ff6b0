/** Random SQL runs on the server, and no NULL may come where none was said to. `NULLS_SEEDS=1-5000` tries other seeds. */
import { expect, it } from "@effect/vitest"
import pg from "pg"
import { scratch } from "../../../support/database.ts"
import { seeded } from "../../../support/random.ts"
import { query, statement } from "./random/queries.ts"
import { routine, shapes } from "./random/routines.ts"
import { contents, schema, tables } from "./random/schema.ts"
import { infer } from "./support.ts"

const [firstSeed, lastSeed] = (process.env.NULLS_SEEDS ?? "1-60").split("-").map(Number)
const seedsPerRound = 60

const db = scratch()

const argumentLists = ["1, 2", "0, 1", "2, 0", "null, 1", "1, null", "null, null"].map((list) => list.split(", "))

const columnsOf = (proof) => (proof.fields ?? [proof]).map(({ notNull }) => notNull)

/** Each subject has its `sql`, and `runs`: the statements that use it, each with the columns that are said not to be NULL. */
const subjectsOf = async (seed, version, create) => {
  const random = seeded(seed)
  const base = {
    query,
    random,
    version,
    counter: { count: 0 },
    depth: 2,
    names: [],
    rows: [],
    tests: [],
    bare: ["a", "c"]
  }
  const [subjects, routines, relations] = [[], [], [...tables]]
  // Later ones use earlier ones, but not so many as to be slow.
  const scope = () => ({ ...base, depth: random.pick([0, 1, 1, 2]), routines: routines.slice(0, 4), relations })
  const all = Array.from({ length: 8 }, (_, i) => ({ name: `f${seed}_${i}`, shape: random.pick(shapes) }))
  const peers = all.slice(4).flatMap(({ name, shape }) => (shape === "scalar" ? name : []))
  for (const [i, { name, shape }] of all.entries()) {
    const sql = routine(scope(), all[i], i < 4 ? [] : peers)
    if (!(await create(sql))) continue
    routines.push(all[i])
    const runs = (inferred) =>
      argumentLists.map((args) => ({
        text: shape === "procedure" ? `call ${name}(0, 0, 0, ${args}, 2)` : `select * from ${name}(${args}, 2)`,
        proof: inferred.routine(name).result([...args.map((arg) => arg === "null"), false]),
        mayFindNothing: shape === "row"
      }))
    subjects.push({ seed, sql, runs })
  }
  for (const name of [`v${seed}_0`, `v${seed}_1`]) {
    const sql = `create view ${name} as ${query({ ...scope(), routines: [] })}`
    if (!(await create(sql))) continue
    relations.push(name)
    subjects.push({ seed, sql, runs: (inferred) => [{ text: `table ${name}`, proof: inferred.view(name) }] })
  }
  for (let i = 0; i < 10; i++) {
    const sql = statement(scope())
    subjects.push({ seed, sql, runs: (inferred) => [{ text: sql, proof: inferred.statement(sql).result([]) }] })
  }
  return subjects
}

/** `sabotage` runs after the analysis. */
const check = async (seeds, counts, sabotage = "") => {
  const client = new pg.Client({ connectionString: db.url, options: "-c jit=off -c synchronous_commit=off" })
  await client.connect()
  try {
    await client.query(`drop schema public cascade; create schema public; ${schema}`)
    const version = Number.parseInt((await client.query("show server_version")).rows[0].server_version)
    const create = (sql) => client.query(sql).then(Boolean, () => false)
    const subjects = []
    for (const seed of seeds) subjects.push(...(await subjectsOf(seed, version, create)))
    const inferred = await infer(db.url)
    const runs = subjects.flatMap((subject) => subject.runs(inferred).map((run) => ({ ...run, subject })))
    await client.query(sabotage)

    const faults = new Map()
    const ran = new Set()
    for (const rows of contents) {
      await client.query(sabotage ? `${rows} insert into t1 values (null, null, null)` : rows)
      const texts = runs.map(({ text }) => text)
      const results = await client.query("select nulls_in(text) as nulls from unnest($1::text[]) text", [texts])
      for (const [i, { mayFindNothing, proof, subject, text }] of runs.entries()) {
        const { nulls } = results.rows[i]
        if (nulls === null) continue
        const claims = columnsOf(proof)
        ran.add(subject)
        counts.proved += claims.filter(Boolean).length
        counts.nulls += nulls.length
        if (mayFindNothing && !proof.notNull && nulls.length === claims.length) continue
        const column = nulls.find((column) => claims[column])
        if (column !== undefined) faults.set(subject, { seed: subject.seed, column, text, sql: subject.sql, rows })
      }
    }
    counts.made += seeds.length * 20
    counts.ran += ran.size
    return [...faults.values()].toSorted((a, b) => a.sql.length - b.sql.length)
  } finally {
    await client.end()
  }
}

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i)

const noCounts = () => ({ made: 0, ran: 0, proved: 0, nulls: 0 })

it("never finds NULL where the analysis says there is none", { timeout: 0 }, async () => {
  const counts = noCounts()
  for (let seed = firstSeed; seed <= lastSeed; seed += seedsPerRound) {
    const faults = await check(range(seed, Math.min(lastSeed, seed + seedsPerRound - 1)), counts)
    expect(faults.slice(0, 3)).toEqual([])
  }
  if (process.env.NULLS_SEEDS) console.info(counts)
  // It would pass for nothing if the SQL did not run, or if nothing were proved or nothing NULL.
  expect(counts.ran).toBeGreaterThan(counts.made * 0.75)
  expect(Math.min(counts.proved, counts.nulls)).toBeGreaterThan(counts.made)
})

it("finds NULL once a constraint that the analysis relied on is gone", async () => {
  const faults = await check(range(1, 10), noCounts(), "alter table t1 alter a drop not null, alter b drop not null")
  expect(faults.length).toBeGreaterThan(0)
})
