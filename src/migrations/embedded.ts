/** Loads migrations into a PGlite in memory, whose files are its own and which can start no program. */
import type { messages, PGlite } from "@electric-sql/pglite"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { type Services, servicesOf } from "../internal/connection/layers.ts"
import * as Wire from "../internal/connection/messages.ts"
import { openPglite } from "../internal/embedded/pglite.ts"
import { pgliteClient } from "../internal/embedded/socket.ts"
import { is } from "../internal/text/lexer.ts"
import type { Migrations } from "./migrations.ts"
import { type MigrationError, migrationError, type Report } from "./report.ts"
import { applyMigrations, type LoadOptions } from "./run/apply.ts"
import { noRows, type Rows, ServerError, type Session } from "./run/session.ts"

export interface Loaded {
  readonly database: PGlite
  readonly report: Report
  readonly services: Effect.Effect<Context.Context<Services>, SqlError, Scope.Scope>
}

const extensionFolder = "/pglite/share/postgresql/extension"

const simpleQuery = 0x51

const rethrow = (thrown: unknown): never => {
  const { code = "", message, position, severity } = thrown as messages.DatabaseError
  throw severity === "ERROR" ? new ServerError({ code, message, position }) : thrown
}

const rowsOf = (answer: ReadonlyArray<messages.BackendMessage>): Rows => {
  const named = <A>(wanted: string): ReadonlyArray<A> => answer.filter(({ name }) => name === wanted) as Array<A>
  // That is how PGlite answers once it has been asked to start a program.
  if (named("commandComplete").length === 0) throw new Error("PGlite cannot run this. It never starts a program")
  return {
    columns: named<messages.RowDescriptionMessage>("rowDescription").flatMap(({ fields }) =>
      fields.map(({ name }) => name)
    ),
    rows: named<messages.DataRowMessage>("dataRow").map(({ fields }) => fields)
  }
}

const sessionOn = (database: PGlite, signal: AbortSignal): Session => {
  const query = (sql: string): Promise<Rows> => {
    signal.throwIfAborted()
    const bytes = Wire.message(simpleQuery, Buffer.from(`${sql}\0`))
    return database.execProtocolStream(bytes, { syncToFs: false }).then(rowsOf, rethrow)
  }
  const copy = (sql: string, data: string): Promise<Rows> =>
    database.exec(sql, { blob: new Blob([data]) }).then(() => noRows, rethrow)
  const write = (file: string, text: string): void => database.copyToFS(`${extensionFolder}/${file}`, Buffer.from(text))
  return {
    query,
    send: ({ data, text, tokens }) => {
      if (data === undefined) return query(text)
      const stdin = tokens.findLast((token) => is(token, "stdin"))!
      return copy(`${text.slice(0, stdin.start)}'/dev/blob'${text.slice(stdin.end)}`, data)
    },
    inTransaction: () => database.isInTransaction(),
    // PGlite has no session user to go back to.
    resetUser: "set session authorization postgres",
    provideExtension: ({ name, schema, script = "" }) => {
      const where = schema === undefined ? "relocatable = true" : `schema = ${schema}`
      write(`${name}.control`, `default_version = '0'\nsuperuser = false\n${where}\n`)
      write(`${name}--0.sql`, script)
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
