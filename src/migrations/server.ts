/** Loads migrations into an empty database of a real server, and leaves the rest of that server as it is. */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import type { Client } from "../internal/driver/driver.ts"
import { serverFields } from "../internal/driver/errorFields.ts"
import { poolOf, type Reserved } from "../internal/driver/pool.ts"
import { is, tokenize } from "../internal/text/lexer.ts"
import type { Migrations } from "./migrations.ts"
import { type MigrationError, migrationError, type Report } from "./report.ts"
import { applyMigrations, type LoadOptions } from "./run/apply.ts"
import { copyAsInsert } from "./run/copyAsInserts.ts"
import { makeGuard } from "./run/serverGuard.ts"
import { noRows, type Rows, ServerError, type Session } from "./run/session.ts"
import { controlsTransaction } from "./run/statement.ts"

/** Whether a transaction is open after this statement. The driver does not tell. */
const leavesOpen = (sql: string, open: boolean): boolean => {
  const tokens = tokenize(sql.slice(0, 80))
  if (is(tokens[0], "begin", "start")) return true
  if (!is(tokens[0], "commit", "end", "rollback", "abort")) return open
  return open && tokens.some((token, i) => is(token, "to") || (is(token, "chain") && !is(tokens[i - 1], "no")))
}

const sessionOn = async (connection: Reserved, signal: AbortSignal): Promise<Session> => {
  let open = false
  const inTransaction = (): boolean => open
  const query = async (sql: string): Promise<Rows> => {
    signal.throwIfAborted()
    open = leavesOpen(sql, open)
    const result = await Effect.runPromise(Effect.result(connection.queryTextValues(sql, [], false)), { signal })
    if (result._tag === "Success") {
      return { columns: result.success.fields.map(({ name }) => name), rows: result.success.values }
    }
    const fields = serverFields(result.failure)
    throw fields === undefined ? result.failure : new ServerError(fields)
  }
  const guard = await makeGuard({ query, inTransaction })
  return {
    query,
    send: async (statement) => {
      const sql = statement.data === undefined ? statement.text : copyAsInsert(statement)
      if (sql === undefined) return noRows
      return controlsTransaction(statement.tokens) ? query(sql) : guard(() => query(sql))
    },
    inTransaction,
    resetUser: "reset session authorization"
  }
}

export const loadOnServer = (
  migrations: Migrations,
  client: Client,
  options: Pick<LoadOptions, "onProgress"> = {}
): Effect.Effect<Report, MigrationError | SqlError> =>
  Effect.scoped(
    Effect.flatMap(poolOf(client).reserve, (connection) =>
      Effect.tryPromise({
        try: async (signal) => applyMigrations(await sessionOn(connection, signal), migrations, options),
        catch: migrationError
      })
    )
  )
