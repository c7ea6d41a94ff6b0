import { PgClient } from "@effect/sql-pg/PgClient"
import { afterAll, inject } from "@effect/vitest"
import { Context, Effect } from "effect"
import * as Fs from "node:fs"
import * as Os from "node:os"
import * as Path from "node:path"
import { dsnServices } from "../../src/internal/connection/layers.ts"
import { loadEmbedded } from "../../src/migrations/embedded.ts"
import { readMigrations } from "../../src/migrations/migrations.ts"
import { summarize } from "../../src/migrations/report.ts"
import { loadOnServer } from "../../src/migrations/server.ts"
import { execute, uniqueName, withUrl } from "./database.ts"

/** Writes repositories, and loads them. Messages have paths relative to the repository. */
export const repositories = () => {
  const base = Fs.mkdtempSync(Path.join(Os.tmpdir(), "simpycity-"))
  const role = uniqueName("role")
  const databases = []
  afterAll(async () => {
    Fs.rmSync(base, { recursive: true, force: true })
    const url = inject("serverUrl")
    for (const name of databases) await execute(url, `drop database ${name} with (force)`)
    if (databases.length === 0) return
    for (const { rolname } of await execute(url, `select rolname from pg_roles where rolname ^@ '${role}'`))
      await execute(url, `drop role ${rolname}`)
  })

  const write = (files) => {
    const root = Fs.mkdtempSync(Path.join(base, "repository-"))
    for (const [name, content] of Object.entries({ ".git/HEAD": "", ...files })) {
      Fs.mkdirSync(Path.dirname(Path.join(root, name)), { recursive: true })
      Fs.writeFileSync(Path.join(root, name), content)
    }
    return root
  }

  /** `run` gives a report, and the first column of each query. A failure gives `{ error }`. */
  const loader =
    (run) =>
    (files, { ask = [], from = ".", placeholders = {}, ...options } = {}) => {
      const root = write(files)
      const relative = (text) => text.replaceAll(root + Path.sep, "")
      return Effect.gen(function* () {
        const paths = [from].flat().map((path) => Path.join(root, path))
        const migrations = yield* readMigrations({ from: paths, placeholders })
        const { column, report } = yield* run(migrations, options)
        const answers = []
        for (const sql of [ask].flat()) answers.push(yield* Effect.promise(() => column(sql)))
        return {
          root,
          report,
          layout: migrations.layouts.join(),
          summary: summarize(report).map(relative),
          answer: Array.isArray(ask) ? answers : answers[0]
        }
      }).pipe(
        Effect.catchTag("MigrationError", ({ message }) => Effect.succeed({ error: relative(message) })),
        Effect.scoped,
        Effect.runPromise
      )
    }

  const firstColumn = (rows) => rows.map((row) => Object.values(row)[0])

  return {
    write,
    /** Roles that start with this are dropped afterwards. */
    role,
    onServer: loader(
      Effect.fnUntraced(function* (migrations) {
        const name = uniqueName("migrations")
        const url = withUrl(inject("serverUrl"), { pathname: `/${name}` })
        yield* Effect.promise(() =>
          execute(inject("serverUrl"), `create database ${name} template template0 encoding 'UTF8'`)
        )
        databases.push(name)
        const report = yield* loadOnServer(migrations, Context.get(yield* dsnServices(url, {}), PgClient))
        return { report, column: async (sql) => firstColumn(await execute(url, sql)) }
      })
    ),
    embedded: loader((migrations, options) =>
      Effect.map(loadEmbedded(migrations, options), ({ database, report }) => ({
        report,
        column: async (sql) => firstColumn((await database.query(sql)).rows)
      }))
    )
  }
}

/** A statement that notes that it ran, and the query that lists those in order. */
export const step = (name) =>
  `create table if not exists public.steps (n serial, name text); insert into public.steps (name) values ('${name}');\n`

export const steps = "select name from public.steps order by n"

export const tables = `select schemaname || '.' || tablename from pg_tables
  where schemaname !~ '^(pg_|information_schema)' and tablename <> 'steps' order by 1`
