/** Makes the SQL of some seeds, runs it, and compares what came with what was proved. */
import { seeded } from "../../../../support/random.ts"
import { columns } from "./expressions.ts"
import { document, query, statement } from "./queries.ts"
import { routine, shapes } from "./routines.ts"
import { contents, schema, tables } from "./schema.ts"

export const subjectsPerSeed = 20

const argumentLists = ["1, 2", "0, 1", "2, 0", "null, 1", "1, null", "null, null"].map((list) => list.split(", "))

/** A run is a statement, with the `sql` that it tries: itself, or the routine or view of that `name`. */
const runsOf = async (seed, version, create) => {
  const random = seeded(seed)
  const base = { query, random, version, counter: { count: 0 }, names: [], rows: [], tests: [], bare: ["a", "c"] }
  const [runs, routines, relations] = [[], [], [...tables]]
  // Later ones use earlier ones, but not so many as to be slow.
  const scope = () => ({ ...base, depth: random.pick([0, 1, 1, 2]), routines: routines.slice(0, 4), relations })
  const all = Array.from({ length: 8 }, (_, i) => ({
    name: `f${seed}_${i}`,
    shape: i < 6 ? random.pick(shapes) : "scalar"
  }))
  const peers = all.slice(4).flatMap(({ name, shape }) => (shape === "scalar" ? name : []))
  for (const [i, { name, shape }] of all.entries()) {
    const sql = routine(scope(), all[i], i < 4 ? [] : peers)
    if (!(await create(sql))) continue
    routines.push(all[i])
    for (const args of argumentLists) {
      const text = shape === "procedure" ? `call ${name}(0, 0, 0, ${args}, 2)` : `select * from ${name}(${args}, 2)`
      runs.push({ seed, sql, text, name, shape, args })
    }
  }
  for (const name of [`v${seed}_0`, `v${seed}_1`]) {
    const sql = `create view ${name} as ${query({ ...scope(), routines: [] })}`
    if (!(await create(sql))) continue
    relations.push(name)
    runs.push({ seed, sql, text: `table ${name}`, name, shape: "view" })
  }
  for (const sql of [document(scope()), document(scope())]) {
    const text = `select r.* from (${sql}) s, jsonb_array_elements(j) e, jsonb_to_record(nullif(e, 'null')) r (a int, b int, c int)
      where e <> 'null'`
    runs.push({ seed, sql, text, shape: "document" })
  }
  for (let i = all.length + 4; i < subjectsPerSeed; i++) {
    const sql = statement(scope())
    runs.push({ seed, sql, text: sql })
  }
  return runs
}

/** Replaces all that is in the database. */
export const createRuns = async (client, seeds) => {
  await client.query(`drop schema public cascade; create schema public; ${schema}`)
  const version = Number.parseInt((await client.query("show server_version")).rows[0].server_version)
  const create = (sql) => client.query(sql).then(Boolean, () => false)
  const runs = []
  for (const seed of seeds) runs.push(...(await runsOf(seed, version, create)))
  return runs
}

/** The runs that did not always fail, each with the columns that were NULL for each of the tables' contents. */
export const observe = async (client, runs, more = "") => {
  const results = []
  for (const rows of contents) {
    await client.query(rows + more)
    const texts = runs.map(({ text }) => text)
    results.push((await client.query("select nulls_in(text) as nulls from unnest($1::text[]) text", [texts])).rows)
  }
  return runs
    .map((run, i) => ({ ...run, seen: results.map((rows) => rows[i].nulls) }))
    .filter(({ seen }) => seen.some((nulls) => nulls !== null))
}

const proofOf = ({ args, name, shape, sql }, inferred) => {
  if (shape === undefined) return inferred.statement(sql).result([])
  if (shape === "document") {
    const [array] = inferred.statement(sql).result([]).fields ?? []
    const keys = array?.shape?.parts?.[0].value.shape?.parts ?? []
    return { fields: columns.map((name) => keys.find((key) => key.name === name)?.value ?? {}) }
  }
  if (shape === "view") return inferred.view(name)
  return inferred.routine(name).result([...args.map((arg) => arg === "null"), false])
}

/** Each run with the columns that are `proved`, and those of them that are `wrong`. */
export const judge = (observed, inferred) =>
  observed.map((run) => {
    const proof = proofOf(run, inferred)
    const proved = (proof.fields ?? [proof]).flatMap(({ notNull }, i) => (notNull ? i : []))
    // A lone row of NULLs is "nothing found".
    const isFound = (nulls) => !["row", "outputs"].includes(run.shape) || proof.notNull || nulls?.length !== 3
    return { ...run, proved, wrong: proved.filter((i) => run.seen.filter(isFound).flat().includes(i)) }
  })
