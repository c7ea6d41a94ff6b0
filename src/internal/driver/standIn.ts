/** A connection to put in a client's `transactionService`, so that its plain queries and transactions come to us. */
import type * as PgConnection from "@effect/sql-pg/PgConnection"
import type * as Arr from "effect/Array"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as SqlConnection from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import * as Stream from "effect/Stream"
import type { Connection } from "./driver.ts"
import { clientExtras, isUninterruptible } from "./internals.ts"

export interface PlainSql {
  readonly run: <A>(use: (connection: Connection) => Effect.Effect<A, SqlError>) => Effect.Effect<A, SqlError>
  readonly stream: (sql: string, parameters: ReadonlyArray<unknown>) => Stream.Stream<PgConnection.Row, SqlError>
  /** Takes a statement that `withTransaction` may have sent, and gives `undefined` if it is none of those. */
  readonly control: (sql: string, context: Context.Context<never>) => Effect.Effect<void, SqlError> | undefined
}

export const standIn = ({ control, run, stream }: PlainSql): SqlConnection.Connection => {
  const query = (
    sql: string,
    parameters: ReadonlyArray<unknown>,
    prepare: boolean
  ): Effect.Effect<Pick<PgConnection.Result, "rows">, SqlError> =>
    Effect.withFiber((fiber): Effect.Effect<Pick<PgConnection.Result, "rows">, SqlError> => {
      const controlled = isUninterruptible(fiber) ? control(sql, fiber.context) : undefined
      return controlled === undefined
        ? run((connection) => connection.query(sql, parameters, prepare))
        : Effect.as(controlled, { rows: [] })
    })
  const execute =
    (prepare: boolean): SqlConnection.Connection["execute"] =>
    (sql, parameters, transform) =>
      Effect.map(query(sql, parameters, prepare), ({ rows }) => (transform ? transform(rows) : rows))
  return {
    execute: execute(true),
    executeUnprepared: execute(false),
    executeRaw: (sql, parameters) => query(sql, parameters, true),
    executeValues: (sql, parameters) => run((connection) => connection.queryValues(sql, parameters)),
    executeValuesUnprepared: (sql, parameters) => run((connection) => connection.queryValues(sql, parameters, false)),
    executeBatch: (statements) =>
      Effect.map(
        run((connection) => connection.batch(statements.map(([sql, params]) => ({ sql, params })))),
        (results) => results.map(({ rows }) => rows)
      ),
    executeStream: (sql, parameters, transform) =>
      Stream.mapArray(stream(sql, parameters), (rows) =>
        transform ? (transform(rows) as Arr.NonEmptyReadonlyArray<PgConnection.Row>) : rows
      ),
    ...clientExtras((sql, parameters, prepare) =>
      run((connection) => connection.queryTextValues(sql, parameters, prepare))
    )
  }
}
