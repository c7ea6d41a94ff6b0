/** The services that the layers provide. A bundle for a browser has browser.ts in its place. */
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Config from "effect/Config"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import * as SqlClient from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import type { ScalarQuery } from "../catalog/scalarQuery.ts"
import { explain } from "../core/refusal.ts"
import { Database, serviceOf } from "../backend/backend.ts"
import { checkDriver } from "../driver/check.ts"
import { scalarQueryOn, type Client, type Connection } from "../driver/driver.ts"
import { makeServerBackend } from "../backend/server.ts"
import type { Servers } from "../transaction/onServer.ts"
import { sessionsOf } from "../transaction/sessions.ts"
import { Settings, type SettingValues } from "../transaction/settings.ts"
import { clientFor } from "./client.ts"
import { connectionError } from "./failures.ts"
import { variables } from "./keywords.ts"
import { type PoolOptions, resolveSettings } from "./settings.ts"

export type Services = Database | PgClient.PgClient | SqlClient.SqlClient
export type Dsn = string | Redacted.Redacted<string>

export interface Options extends PoolOptions {
  readonly replica?: Dsn | undefined
  readonly gather?: boolean | undefined
}

export const servicesOf = (servers: Servers, soleSession?: boolean): Context.Context<Services> =>
  Context.make(Database, serviceOf(makeServerBackend(servers, soleSession))).pipe(
    Context.add(PgClient.PgClient, servers.primary),
    Context.add(SqlClient.SqlClient, servers.primary)
  )

/** The type of `Database.layer` has no failure, so a driver that lacks an internal is a defect. */
export const databaseOnClient = (
  options?: Pick<Options, "gather">
): Effect.Effect<Database, never, PgClient.PgClient> =>
  Effect.flatMap(PgClient.PgClient, (primary) =>
    Effect.map(Effect.orDie(checkDriver(primary)), () =>
      serviceOf(makeServerBackend({ primary, gather: options?.gather }))
    )
  )

/** The application's connection: that of its transaction, if there is one. */
export const connectionOnClient: Effect.Effect<Connection, SqlError, PgClient.PgClient> = Effect.flatMap(
  PgClient.PgClient,
  (client) => sessionsOf(client).use(Effect.succeed)
)

/** For reading the catalog on the application's client. */
export const scalarQueryOnClient: Effect.Effect<ScalarQuery<SqlError>, SqlError, PgClient.PgClient> = Effect.map(
  connectionOnClient,
  (connection) => scalarQueryOn(connection, false)
)

const environment = Config.all(
  Object.fromEntries(variables.map((name) => [name, Config.withDefault(Config.String(name), undefined)]))
)

interface Connected {
  readonly client: Client
  readonly settings: SettingValues
}

const connect = Effect.fnUntraced(function* (
  dsn: Dsn,
  options: PoolOptions,
  database?: string
): Effect.fn.Return<Connected, SqlError, Scope.Scope> {
  const found = yield* Effect.mapError(environment, (error) =>
    connectionError("The PG* variables cannot be read", error)
  )
  const resolved = yield* Effect.try({
    try: () => resolveSettings(Redacted.isRedacted(dsn) ? Redacted.value(dsn) : dsn, found, options, database),
    catch: (thrown) => connectionError(`Invalid connection settings: ${explain(thrown)}`)
  })
  for (const warning of resolved.warnings) yield* Effect.logWarning(warning)
  return { client: yield* clientFor(resolved, options), settings: resolved.statementSettings }
})

/** `database` replaces the one that the connection string names. */
export const dsnServices = Effect.fnUntraced(function* (
  dsn: Dsn,
  { gather, replica: replicaDsn, ...options }: Options = {},
  database?: string
): Effect.fn.Return<Context.Context<Services>, SqlError, Scope.Scope> {
  const primary = yield* connect(dsn, options, database)
  const replica = replicaDsn === undefined ? undefined : yield* connect(replicaDsn, options, database)
  // Transactions on the replica go through the primary's sessions.
  sessionsOf(primary.client, Settings.none.with({ ...replica?.settings, ...primary.settings }))
  return servicesOf({ primary: primary.client, replica: replica?.client, gather })
})
