import { expect, it } from "@effect/vitest"
import { describeLayout, findLayouts } from "../../src/migrations/find.ts"
import { repositories } from "../support/migrations.ts"

const { write } = repositories()
const sql = "create function f() returns int return 1;"
const found = (files) => findLayouts(write(files)).map(({ from, name }) => `${name}: ${from.join(" ")}`)

it.each([
  ["Supabase: apps/web/supabase/migrations", { "apps/web/supabase/migrations/1_a.sql": sql }],
  ["Flyway: src/db/migration", { "src/db/migration/V1__a.sql": sql, "src/db/migration/views/R__b.sql": sql }],
  ["Flyway: sql", { "sql/tables/V1__a.sql": sql, "sql/functions/R__b.sql": sql }],
  ["Sqitch: schema", { "schema/sqitch.plan": "a", "schema/deploy/a.sql": sql, "schema/revert/a.sql": sql }],
  ["graphile-migrate: @app/db", { "@app/db/.gmrc": "{}", "@app/db/migrations/committed/000001.sql": sql }],
  ["Prisma: prisma/migrations", { "prisma/schema.prisma": "", "prisma/migrations/1_a/migration.sql": sql }],
  ["Drizzle: drizzle", { "drizzle/meta/_journal.json": '{"entries":[{"tag":"0_a"}]}', "drizzle/0_a.sql": sql }],
  ["dbmate: db/migrations", { "db/migrations/1_a.sql": `-- migrate:up\n${sql}`, "db/schema.sql": sql }],
  ["goose: migrations", { "migrations/1_a.sql": `-- +goose Up\n${sql}` }],
  ["golang-migrate: migrations", { "migrations/1_a.up.sql": sql, "migrations/1_a.down.sql": "" }],
  ["Rails: db/structure.sql", { "db/structure.sql": sql, "db/migrate/1_a.rb": "" }],
  ["plain SQL: db/migrations", { "db/migrations/1_a/up.sql": sql, "db/migrations/2_b/up.sql": sql }],
  ["plain SQL: schema.sql", { "schema.sql": sql, "report.sql": "select 1" }],
  ["plain SQL: sql/main.sql", { "sql/main.sql": "\\ir parts/a.sql", "sql/parts/a.sql": sql }]
])("finds %s", (expected, files) => {
  const noise = { "node_modules/x/migrations/V1__a.sql": sql, "test/fixtures/V1__a.sql": sql }
  expect(found({ ...files, ...noise })).toEqual([expected])
})

it("lists several, those with routines first, and none for another database", () => {
  const files = {
    "a/migrations/1_a.up.sql": "create table t ()",
    "b/supabase/migrations/1_a.sql": sql,
    "c/1/migration.sql": sql,
    "c/migration_lock.toml": 'provider = "sqlite"',
    "d/sqitch.conf": "[core]\nengine = mysql",
    "d/sqitch.plan": ""
  }
  expect(found(files)).toEqual(["Supabase: b/supabase/migrations", "golang-migrate: a/migrations"])
})

it("finds nothing where no SQL creates anything", () => {
  expect(found({ "report.sql": "select 1", "a.ts": "" })).toEqual([])
})

it("still finds a project with a mistake in it", () => {
  expect(found({ "db/sqitch.plan": "lost 2020" })).toEqual(["Sqitch: db"])
})

it("guesses the schemas of the project's routines, and lists placeholders without a value", () => {
  const root = write({
    "m/V1__a.sql": `create schema api; create schema hooks; create schema app;
      create function api.f() returns int return 1;
      create function hooks.t() returns trigger language plpgsql as '';
      set search_path = app; create procedure p() begin atomic end; grant all on schema api to \${owner}`
  })
  expect(describeLayout(["m"], root)).toEqual({
    name: "Flyway",
    from: ["m"],
    schemas: ["api", "app"],
    placeholders: { owner: "owner" }
  })
})
