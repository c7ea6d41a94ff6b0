import { beforeAll, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { familyOf, loadCatalog } from "../../../src/generator/catalog/catalog.ts"
import { parseSearchPath } from "../../../src/generator/catalog/names.ts"
import { scratch } from "../../support/database.ts"

const db = scratch(`
  create schema a; create schema "B b";
  create table a.t (gone int, id int generated always as identity, note text default 'x');
  alter table a.t drop gone;
  create table a.child () inherits (a.t);
  create table a.grandchild () inherits (a.child, a.t);
  create view "B b".t as select id from a.t;
  create table a.pg_class ()`)

let catalog
beforeAll(async () => {
  const ask = (sql, parameters) => Effect.map(db.sql(sql, parameters), ([row]) => JSON.stringify(row.json_agg ?? []))
  catalog = await Effect.runPromise(loadCatalog(ask))
})

const schemasOf = (name, setting, schema?) =>
  catalog.relationsNamed({ schema, name }, parseSearchPath(setting)).map((relation) => relation.schema)

it("takes the first relation on a routine's path, and any when the caller decides", () => {
  expect(schemasOf("t", `"B b", a`)).toEqual(["B b"])
  expect(schemasOf("t", `""`)).toEqual([])
  expect(schemasOf("t", `""`, "a")).toEqual(["a"])
  expect(schemasOf("t", null)).toEqual(["B b", "a"])
  expect(schemasOf("t", `"$user", a`)).toEqual(["B b", "a"])
  expect(schemasOf("pg_class", "a")).toEqual(["pg_catalog"])
  expect(schemasOf("pg_class", "a, pg_catalog")).toEqual(["a"])
})

it("reads columns, views and inheritance", () => {
  const [view, table] = catalog.relationsNamed({ name: "t" }, undefined)
  expect(view.definition).toContain("FROM a.t")
  expect(table.columns).toMatchObject([
    { number: 2, name: "id", notNull: true, identity: true, default: null },
    { number: 3, name: "note", notNull: false, default: "'x'::text" }
  ])
  expect(familyOf(catalog, table).map(({ name }) => name)).toEqual(["t", "child", "grandchild"])
})
