/** Makes each database on a server from a template that ran the migrations. */
import { PgClient } from "@effect/sql-pg/PgClient"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { randomBytes } from "node:crypto"
import { type Dsn, dsnServices, type Services } from "../internal/connection/layers.ts"
import type { MigrationError } from "../migrations/report.ts"
import { loadOnServer } from "../migrations/server.ts"
import { type Admin, copyDatabase, dropDatabase, openAdmin, withLock } from "./databases.ts"
import { logReport, type Original, shortHash } from "./original.ts"

const dayMillis = 86_400_000

/** The time in the name tells what a killed process left behind from what a running one uses. */
const newName = (): string => `simpycity_test_${Date.now()}_${randomBytes(6).toString("hex")}`

const isAbandoned = (name: string): boolean =>
  Number(/^simpycity_test_(\d{13})_[\da-f]{12}$/.exec(name)?.[1]) < Date.now() - dayMillis

const unusedSql = `
select datname from pg_catalog.pg_database d
where datdba = (select oid from pg_catalog.pg_roles where rolname = current_user)
  and not exists (select from pg_catalog.pg_stat_activity where datid = d.oid)`

/** It has its name only once it is whole, so a load that fails or is killed leaves no template. */
const makeTemplate = Effect.fnUntraced(function* (
  admin: Admin,
  dsn: Dsn,
  { migrations }: Original,
  template: string
): Effect.fn.Return<void, MigrationError | SqlError, Scope.Scope> {
  const name = newName()
  yield* Effect.addFinalizer(() => dropDatabase(admin, name))
  yield* admin(`create database ${name}`)
  const loading = Effect.flatMap(dsnServices(dsn, { maxConnections: 1 }, name), (services) =>
    loadOnServer(migrations, Context.get(services, PgClient))
  )
  yield* logReport(yield* Effect.scoped(loading))
  // A database cannot be copied while anybody is connected to it.
  yield* admin(`alter database ${name} allow_connections false`)
  yield* admin(`alter database ${name} rename to ${template}`)
}, Effect.scoped)

const makeCopy = Effect.fnUntraced(function* (
  admin: Admin,
  dsn: Dsn,
  original: Original,
  name: string
): Effect.fn.Return<void, MigrationError | SqlError> {
  // A lock holds among the sessions of one database, and a template can be copied only by its owner.
  const [caller] = yield* admin("select (current_database(), current_user)::text")
  const prefix = `simpycity_template_${shortHash(original.project, caller)}_`
  const template = prefix + original.version
  const exists = Effect.map(
    admin(`select 1 from pg_catalog.pg_database where datname = '${template}'`),
    (rows) => rows.length > 0
  )
  const copy = copyDatabase(admin, template, name)
  const copyIfThere = Effect.tap(exists, (found) => (found ? copy : Effect.void))
  if (yield* withLock(admin, "shared", copyIfThere)) return
  const makeThenCopy = Effect.gen(function* () {
    if (yield* copyIfThere) return
    for (const other of yield* admin(unusedSql))
      if (other.startsWith(prefix) || isAbandoned(other)) yield* dropDatabase(admin, other)
    yield* makeTemplate(admin, dsn, original, template)
    yield* copy
  })
  yield* withLock(admin, "exclusive", makeThenCopy)
})

export const serverCopy = Effect.fnUntraced(function* (
  original: Original,
  dsn: Dsn,
  gather: boolean | undefined
): Effect.fn.Return<Context.Context<Services>, MigrationError | SqlError, Scope.Scope> {
  const admin = yield* openAdmin(dsn)
  const name = newName()
  yield* Effect.addFinalizer(() => dropDatabase(admin, name))
  yield* makeCopy(admin, dsn, original, name)
  return yield* dsnServices(dsn, { gather }, name)
})
