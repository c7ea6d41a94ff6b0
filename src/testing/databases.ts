/** Copies and drops the databases of a server. */
import * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import { type Dsn, dsnServices } from "../internal/connection/layers.ts"
import { serverFields } from "../internal/driver/errorFields.ts"
import { quoteIdentifier } from "../internal/text/identifiers.ts"
import { MigrationError } from "../migrations/report.ts"

/** Runs a statement on the database that the connection string names, and gives its first column. */
export type Admin = (sql: string) => Effect.Effect<ReadonlyArray<string>, SqlError | MigrationError>

const explained = (error: SqlError): SqlError | MigrationError => {
  const fields = serverFields(error)
  return fields === undefined
    ? error
    : new MigrationError({ message: `No test database can be made: ${fields.message} (${fields.code})` })
}

/** Its one connection is kept while idle, since it holds the locks. */
export const openAdmin = (dsn: Dsn): Effect.Effect<Admin, SqlError, Scope.Scope> =>
  Effect.map(dsnServices(dsn, { maxConnections: 1, idleTimeout: Duration.infinity }), (services) => {
    const client = Context.get(services, SqlClient)
    return (sql) =>
      Effect.mapBoth(client.unsafe(sql).values, {
        onFailure: explained,
        onSuccess: (rows) => rows.map(([first]) => String(first))
      })
  })

/** One key for all projects, because their migrations may make the same roles. It spells "simpytst". */
const lockKey = 0x73696d7079747374n

export const withLock = <A, E>(
  admin: Admin,
  mode: "shared" | "exclusive",
  effect: Effect.Effect<A, E>
): Effect.Effect<A, E | SqlError | MigrationError> =>
  Effect.ensuring(
    Effect.andThen(admin(`select pg_advisory_lock${mode === "shared" ? "_shared" : ""}(${lockKey})::text`), effect),
    Effect.ignore(admin("select pg_advisory_unlock_all()::text"))
  )

/** A setting that is a list of names is stored quoted, so only the server can write it back. */
const copySettingsSql = (template: string, name: string): string => `
do $$ declare s record; begin
  for s in
    select setrole, split_part(entry, '=', 1) as key, substr(entry, strpos(entry, '=') + 1) as value
    from pg_catalog.pg_db_role_setting, unnest(setconfig) entry
    where setdatabase = (select oid from pg_catalog.pg_database where datname = '${template}')
  loop
    if s.key = 'search_path' then perform pg_catalog.set_config(s.key, s.value, true); end if;
    execute pg_catalog.format('alter %s database ${name} set %s %s',
      case when s.setrole <> 0 then pg_catalog.format('role %s in', s.setrole::pg_catalog.regrole) end,
      (select pg_catalog.string_agg(pg_catalog.quote_ident(part), '.') from pg_catalog.string_to_table(s.key, '.') part),
      case when s.key = 'search_path' then 'from current' else pg_catalog.format('to %L', s.value) end);
  end loop;
end $$`

/** `CREATE DATABASE` leaves out what `ALTER DATABASE … SET` gave the template. */
export const copyDatabase = (
  admin: Admin,
  template: string,
  name: string
): Effect.Effect<unknown, SqlError | MigrationError> =>
  Effect.andThen(admin(`create database ${name} template ${template}`), admin(copySettingsSql(template, name)))

export const dropDatabase = (admin: Admin, name: string): Effect.Effect<void> =>
  Effect.ignore(admin(`drop database if exists ${quoteIdentifier(name)} with (force)`), { log: "Warn" })
