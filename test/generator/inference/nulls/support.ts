import { beforeAll, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import pg from "pg"
import { inferNulls } from "../../../../src/generator/inference/nulls/index.ts"
import { takeSnapshot } from "../../../../src/generator/snapshot.ts"
import { scratch } from "../../../support/database.ts"

/** What is inferred of a database as it is now. */
export const infer = async (url) => {
  const client = new pg.Client({ connectionString: url, options: "-c search_path=pg_catalog -c jit=off" })
  await client.connect()
  const ask = (text, values) =>
    Effect.promise(async () => {
      const { rows } = await client.query({ text, values, rowMode: "array", types: { getTypeParser: () => String } })
      return rows[0]?.[0] ?? null
    })
  const snapshot = await Effect.runPromise(takeSnapshot(ask, [])).finally(() => client.end())
  const nulls = inferNulls(snapshot)
  const oidOf = (objects, name) => [...objects.values()].find((object) => object.name === name).oid
  return {
    statement: (sql, types = []) => nulls.ofStatement(sql, types, "public"),
    routine: (name) => nulls.ofRoutine(oidOf(snapshot.definitions, name)),
    view: (name) => nulls.ofRelation(oidOf(snapshot.catalog.relations, name))
  }
}

const mark = (notNull) => (notNull ? "!" : "?")

/** `!` for what is never NULL and `?` for what may be, with one for each column of a row. */
export const marks = ({ fields, notNull }) => fields?.map((field) => mark(field.notNull)).join("") ?? mark(notNull)

export const library = `
  create table author (id int generated always as identity primary key, name text not null, born date);
  create table book (id int primary key, author_id int not null references author, title text not null, price numeric not null, note text);`

/** Tests whose cases are `[expected marks, SQL]`. A routine is written without `create function name`. */
export const examples = (setup = "") => {
  const routines = []
  const db = scratch(() => [library, setup, ...routines].join(";\n"))
  let inferred
  beforeAll(async () => {
    inferred = await infer(db.url)
  })
  const check = (title, cases, actual) =>
    it(title, async ({ onTestFinished }) => {
      const client = new pg.Client(db.url)
      await client.connect()
      onTestFinished(() => client.end())
      const found = []
      for (const [i, [, sql]] of cases.entries()) found.push([await actual(sql, i, client), sql])
      expect(found).toEqual(cases)
    })
  return {
    db,
    inferred: () => inferred,
    queries: (title, cases) =>
      check(title, cases, async (sql, _, client) => {
        await client.query(`explain ${sql}`)
        return marks(inferred.statement(sql).result([]))
      }),
    /** The marks are those of the arguments, if it has any, then `>` and those of the result. */
    routines: (title, cases) => {
      const first = routines.length
      for (const [, sql] of cases) routines.push(`create function f${routines.length}${sql}`)
      check(title, cases, (_, i) => {
        const { acceptsNull, result } = inferred.routine(`f${first + i}`)
        const given = acceptsNull.map((accepts) => mark(!accepts)).join("")
        return `${given}${given && ">"}${marks(result(acceptsNull))}`
      })
    }
  }
}
