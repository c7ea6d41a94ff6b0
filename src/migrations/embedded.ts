/** Loads migrations into a PGlite in memory, whose files are its own and which can start no program. */
import type { PGlite } from "@electric-sql/pglite"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { type Services, servicesOf } from "../internal/connection/layers.ts"
import { openPglite } from "../internal/embedded/pglite.ts"
import { pgliteClient } from "../internal/embedded/socket.ts"
import { is } from "../internal/text/lexer.ts"
import type { Migrations } from "./migrations.ts"
import { type MigrationError, migrationError, type Report } from "./report.ts"
import { applyMigrations, type LoadOptions } from "./run/apply.ts"
import { type Rows, ServerError, type Session } from "./run/session.ts"

export interface Loaded {
  readonly database: PGlite
  readonly report: Report
  readonly services: Effect.Effect<Context.Context<Services>, SqlError, Scope.Scope>
}

const extensionFolder = "/pglite/share/postgresql/extension"

/** A parser for every type, that leaves the text as it is. */
const parsers = new Proxy({}, { get: () => (text: string) => text })

const sessionOn = (database: PGlite, signal: AbortSignal): Session => {
  const query = async (sql: string, data?: string): Promise<Rows> => {
    signal.throwIfAborted()
    const options = { parsers, rowMode: "array", ...(data !== undefined && { blob: new Blob([data]) }) } as const
    const [result] = await database.exec(sql, options).catch((thrown: unknown) => {
      throw Predicate.hasProperty(thrown, "severity") && thrown.severity === "ERROR"
        ? new ServerError(thrown as never)
        : thrown
    })
    // That is how PGlite answers once it has been asked to start a program.
    if (result?.command === undefined) throw new Error("PGlite cannot run this. It never starts a program")
    return { columns: result.fields.map(({ name }) => name), rows: result.rows as never }
  }
  const write = (file: string, text: string): void => database.copyToFS(`${extensionFolder}/${file}`, Buffer.from(text))
  return {
    query,
    send: ({ data, text, tokens }) => {
      const stdin = data === undefined ? undefined : tokens.findLast((token) => is(token, "stdin"))
      return stdin ? query(`${text.slice(0, stdin.start)}'/dev/blob'${text.slice(stdin.end)}`, data) : query(text)
    },
    inTransaction: () => database.isInTransaction(),
    // PGlite has no session user to go back to.
    resetUser: "set session authorization postgres",
    provideExtension: (name, sql) => {
      write(`${name}.control`, "default_version = '0'\nrelocatable = true\nsuperuser = false\n")
      write(`${name}--0.sql`, sql)
    }
  }
}

export const loadEmbedded = Effect.fnUntraced(function* (
  migrations: Migrations,
  options: LoadOptions = {}
): Effect.fn.Return<Loaded, MigrationError | SqlError, Scope.Scope> {
  const database = yield* openPglite()
  const report = yield* Effect.tryPromise({
    try: (signal) => applyMigrations(sessionOn(database, signal), migrations, options),
    catch: migrationError
  })
  return { database, report, services: Effect.map(pgliteClient(database), (primary) => servicesOf({ primary }, true)) }
})
