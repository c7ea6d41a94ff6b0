import { beforeAll, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Database } from "simpycity"
import { takeSnapshot } from "../../src/generator/snapshot.ts"
import { scalarQueryOnClient } from "../../src/internal/connection/layers.ts"
import { scratch } from "../support/database.ts"
import { cli, project } from "../support/project.ts"

const extensions = ["pgcrypto", "hstore", "ltree", "tablefunc"]
const schemas = ["pg_catalog", "information_schema", ...extensions]
const db = scratch(extensions.map((name) => `create schema ${name}; create extension ${name} schema ${name};`).join(""))
const files = project()

const modules = {}
beforeAll(async () => {
  const args = ["generate", "--dsn", db.url, "--out", files.path("db"), "--include", "*"]
  expect(await cli([...args, ...schemas.flatMap((schema) => ["--schema", schema])])).toMatchObject({ code: 0 })
  for (const schema of schemas) modules[schema] = await files.load(`db/${schema}.ts`)
})

it("the output for routines that others wrote passes strict tsc", async () => {
  expect(Object.keys(modules.pg_catalog).length).toBeGreaterThan(2000)
  expect(await files.typeCheck("db")).toBe("")
})

for (const schema of schemas) {
  db.test(`${schema} passes verify`, function* () {
    yield* Database.verify(modules[schema])
  })
}

const asText = (value) => (value instanceof Uint8Array ? Buffer.from(value).toString("hex") : value)

db.test("sampled calls equal what plain SQL gives", function* () {
  const { hstore, information_schema, ltree, pg_catalog, pgcrypto, tablefunc } = modules
  for (const [call, sql] of [
    [pg_catalog.splitPart({ arg1: "a,b", arg2: ",", arg3: 2 }), "split_part('a,b', ',', 2)"],
    [pg_catalog.roundNumericInt4({ arg1: "1.255", arg2: 2 }), "round(1.255, 2)::text"],
    [pg_catalog.sqrtFloat8({ arg1: 2 }), "sqrt(2::float8)"],
    [pg_catalog.makeDate({ year: 2024, month: 2, day: 29 }), "make_date(2024, 2, 29)::text"],
    [pg_catalog.parseIdent({ str: 'a."B c"' }), `parse_ident('a."B c"')`],
    [pg_catalog.jsonbSet({ jsonbIn: { a: 1 }, path: ["b"], replacement: [2] }), `jsonb_set('{"a":1}', '{b}', '[2]')`],
    [pg_catalog.jsonbEach({ fromJson: { a: [1] } }), `(select json_agg(e) from jsonb_each('{"a":[1]}') e)`],
    [pg_catalog.toTsvectorRegconfigText({ arg1: "english", arg2: "cats" }), "to_tsvector('english', 'cats')::text"],
    [pg_catalog.textout({ arg1: "é" }), "textout('é')::text"],
    [
      information_schema._pgCharMaxLength({ typid: 1043, typmod: 14 }),
      "information_schema._pg_char_max_length(1043, 14)"
    ],
    [pgcrypto.digestTextText({ arg1: "a", arg2: "sha256" }), "encode(pgcrypto.digest('a', 'sha256'), 'hex')"],
    [hstore.hstoreTextText({ arg1: 'k"', arg2: null }), `hstore.hstore('k"', null)::text`],
    [hstore.each({ hs: "a=>1, b=>NULL" }), "(select json_agg(e) from hstore.each('a=>1, b=>NULL') e)"],
    [ltree.lcaLtreeArray({ arg1: ["a.b.c", "a.b.d"] }), "ltree.lca('{a.b.c,a.b.d}'::ltree.ltree[])::text"],
    [
      Effect.map(tablefunc.crosstab2({ arg1: "values ('r', 'c', 'v')" }), ([row]) => [
        row.rowName,
        row.category1,
        row.category2
      ]),
      "(select array[row_name, category_1, category_2] from tablefunc.crosstab2($$values ('r', 'c', 'v')$$))"
    ]
  ]) {
    expect(asText(yield* call), sql).toEqual((yield* db.sql(`select ${sql} as v`))[0].v)
  }
})

db.test("the number of catalog queries does not grow with the number of routines", function* () {
  const queryScalar = yield* scalarQueryOnClient
  const queries = Effect.fnUntraced(function* (schema) {
    let count = 0
    yield* takeSnapshot((...args) => (count++, queryScalar(...args)), [schema])
    return count
  })
  expect(yield* queries("pg_catalog")).toBe(yield* queries("tablefunc"))
})
