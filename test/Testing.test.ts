import { afterAll, beforeAll, describe, expect, inject, it } from "@effect/vitest"
import { Effect, Layer, Logger, Schema } from "effect"
import { execFile } from "node:child_process"
import { promisify } from "node:util"
import { Database, Procedure, Raw } from "simpycity"
import { Testing } from "simpycity/testing"
import { execute, fails, gives, plainSql, withUrl } from "./support/database.ts"
import { startServer } from "./support/postgres.ts"
import { project } from "./support/project.ts"

// A server of its own, since these tests count its databases and their migrations make roles.
let server
beforeAll(async () => void (server = await startServer(inject("binaries"))))
afterAll(() => server?.remove())

const { path, write } = project()
const databases = (kind) =>
  Effect.promise(async () =>
    (await execute(server.url, `select datname from pg_database where datname ~ '^simpycity_${kind}_'`)).map(
      ({ datname }) => datname
    )
  )

const schema = `
  create schema app;
  create table app.run as select gen_random_uuid()::text as id;
  create table app.note (n int);
  create function app.add_note() returns int language sql as
    'insert into app.note values (1); select count(*)::int from app.note';
  do $$ begin
    execute format('alter database %I set search_path = app, "Odd, name", public', current_database());
    execute format('alter database %I set app.greeting = %L', current_database(), 'it''s a=b');
  end $$;`

const addNote = Procedure.one("app.add_note", { returns: Schema.Int })
const runId = Raw.one("select id from app.run", { returns: Schema.String })
const setting = Raw.one("select current_setting($1)", { args: { name: Schema.String }, returns: Schema.String })

/** The id that the migrations made up, as another process sees it. */
const runIdElsewhere = (options) => {
  const program = write(
    "other.ts",
    `import { Effect } from "effect"
    import { Raw } from "../../src/index.ts"
    import { Testing } from "../../src/Testing.ts"
    const id = Effect.provide(Raw.one("select id from app.run")(), Testing.layer(JSON.parse(process.argv[2])))
    console.log((await Effect.runPromise(id)).id)`
  )
  return Effect.promise(async () =>
    (await promisify(execFile)(process.execPath, [program, JSON.stringify(options)])).stdout.trim()
  )
}

describe.each(["embedded", "on a server"])("%s", (where) => {
  const options = (from, others?) => ({ from, ...others, ...(where !== "embedded" && { dsn: server.url }) })
  const layer = (from, others?) => Testing.layer(options(from, others))
  const from = write(`${where}/schema.sql`, schema)

  it.live("each build has a database of its own, and the migrations ran once", () =>
    Effect.gen(function* () {
      const test = Effect.provide(Effect.all([addNote(), addNote(), runId()]), layer(from))
      const [first, second] = yield* Effect.all([test, test], { concurrency: 2 })
      expect(first.slice(0, 2)).toEqual([1, 2])
      expect(second).toEqual(first)
      yield* gives(runIdElsewhere(options(from)), first[2])
    })
  )

  it.live("a copy has what the migrations set for the database, and serves plain queries", () =>
    Effect.gen(function* () {
      yield* gives(setting({ name: "search_path" }), `app, "Odd, name", public`)
      yield* gives(setting({ name: "app.greeting" }), "it's a=b")
      yield* gives(Database.transaction(plainSql("select n from note")), [])
    }).pipe(Effect.provide(layer(from, { gather: true })))
  )

  it.live("a change to a file or to a placeholder runs them again", () =>
    Effect.gen(function* () {
      const file = write(`${where}/changing.sql`, "create view word as select :'word'::text as word")
      const word = (placeholders) =>
        Effect.provide(Raw.one("table word", { returns: Schema.String })(), layer([file], { placeholders }))
      yield* gives(word({ word: "a" }), "a")
      yield* gives(word({ word: "b" }), "b")
      write(`${where}/changing.sql`, "create view word as select upper(:'word') as word")
      yield* gives(word({ word: "b" }), "B")
    })
  )

  it.live("a migration that fails is named with its line, and what was skipped is logged", () =>
    Effect.gen(function* () {
      const file = write(`${where}/broken.sql`, "select 1;\nselect nothing();")
      const error = yield* fails(Effect.provide(Effect.void, layer(file)), "MigrationError")
      expect(error).toBeInstanceOf(Testing.MigrationError)
      expect(error.message).toMatch(/broken\.sql:2.*nothing\(\) does not exist/)
      yield* fails(Effect.provide(Effect.void, layer(path("absent"))), "MigrationError", { message: /absent/ })
      write(`${where}/broken.sql`, "select 1;\n\\! echo never\n")
      const lines = []
      const logger = Logger.layer([Logger.make(({ message }) => lines.push(String(message)))])
      yield* Effect.provide(Effect.void, Layer.provide(layer(file), logger))
      expect(lines).toEqual([expect.stringMatching(/skipped .*broken\.sql:2/)])
    })
  )

  it.live("a Supabase project's policies see the caller's claims", () =>
    Effect.gen(function* () {
      const folder = `${where}/supabase/migrations`
      write(
        `${folder}/20240101000000_notes.sql`,
        `create table notes (id uuid default uuid_generate_v4(), owner uuid default auth.uid());
        alter table notes enable row level security;
        create policy own on notes to authenticated using (owner = auth.uid());`
      )
      const as = (digit, effect) =>
        Database.transaction(effect, {
          settings: { role: "authenticated", "request.jwt.claims": JSON.stringify({ sub: digit.repeat(32) }) }
        })
      const count = Raw.one("select count(uuid_generate_v4())::int from notes", { returns: Schema.Int })()
      const test = Effect.all([as("1", Raw.void("insert into notes default values")()), as("1", count), as("2", count)])
      yield* gives(Effect.provide(test, layer(path(folder))), [undefined, 1, 0])
    })
  )
})

describe("a server", () => {
  it.live("gets one template from processes that start together", () =>
    Effect.gen(function* () {
      const options = { from: write("together.sql", `create role reader; ${schema}`), dsn: server.url }
      const ids = yield* Effect.all([runIdElsewhere(options), runIdElsewhere(options), runIdElsewhere(options)], {
        concurrency: 3
      })
      expect(ids).toEqual(Array(3).fill(expect.stringMatching(/^[\da-f-]{36}$/)))
      expect(new Set(ids).size).toBe(1)
    })
  )

  it.live("keeps no copy, no older template, and nothing that a killed process left", () =>
    Effect.gen(function* () {
      const names = [`simpycity_test_${Date.now() - 2 * 86_400_000}_0123456789ab`, "simpycity_test_mine"]
      for (const name of names) yield* Effect.promise(() => execute(server.url, `create database ${name}`))
      const before = yield* databases("template")
      for (const sql of ["select 1", "select nothing()", "select 3"]) {
        const layer = Testing.layer({ from: write("versions.sql", sql), dsn: server.url })
        yield* Effect.ignore(Effect.provide(Effect.fail("the test failed"), layer))
      }
      expect(yield* databases("template")).toHaveLength(before.length + 1)
      yield* gives(databases("test"), ["simpycity_test_mine"])
    })
  )

  it.live("needs CREATEDB and no more, and says so", () =>
    Effect.gen(function* () {
      yield* Effect.promise(() => execute(server.url, "create role tester login"))
      const from = write("plain.sql", "create schema app; create table app.run as select 'x' as id")
      const test = Effect.provide(runId(), Testing.layer({ from, dsn: withUrl(server.url, { username: "tester" }) }))
      yield* fails(test, "MigrationError", { message: /permission denied to create database/ })
      yield* Effect.promise(() => execute(server.url, "alter role tester createdb"))
      yield* gives(test, "x")
    })
  )
})
