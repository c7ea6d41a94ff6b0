/** A connection to put in a client's `transactionService`, so that its plain queries and transactions come to us. */
import type * as PgConnection from "@effect/sql-pg/PgConnection"
import type * as Arr from "effect/Array"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as SqlConnection from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import * as Stream from "effect/Stream"
import type { Connection } from "./driver.ts"
import { isUninterruptible, livingConnection } from "./internals.ts"

type Parameters = ReadonlyArray<unknown>
type Rows = ReadonlyArray<PgConnection.Row>
type Transform = (<A extends object>(rows: ReadonlyArray<A>) => ReadonlyArray<A>) | undefined
type Query<A> = Effect.Effect<A, SqlError>

export type RowStream = Stream.Stream<PgConnection.Row, SqlError>

export abstract class StandIn implements SqlConnection.Connection {
  protected abstract run<A>(use: (connection: Connection) => Query<A>): Query<A>

  protected abstract stream(sql: string, parameters: Parameters): RowStream

  /** Takes a statement that `withTransaction` may have sent, and gives `undefined` if it is none of those. */
  protected abstract control(sql: string, context: Context.Context<never>): Query<void> | undefined

  /** What a `PgClient` reads beside the methods in the type. */
  get connection(): object {
    return livingConnection((sql, parameters, prepare) =>
      this.run((connection) => connection.queryTextValues(sql, parameters, prepare))
    )
  }

  /** Makes one of the client's own connections behave as this, for all who already hold it. */
  takeOver(connection: SqlConnection.Connection): void {
    Reflect.deleteProperty(connection, "connection")
    Object.setPrototypeOf(connection, this)
  }

  execute(sql: string, parameters: Parameters, transform: Transform, prepare = true): Query<Rows> {
    return Effect.map(this.executeRaw(sql, parameters, prepare), ({ rows }) => (transform ? transform(rows) : rows))
  }

  executeUnprepared(sql: string, parameters: Parameters, transform: Transform): Query<Rows> {
    return this.execute(sql, parameters, transform, false)
  }

  executeRaw(sql: string, parameters: Parameters, prepare = true): Query<{ readonly rows: Rows }> {
    return Effect.withFiber((fiber): Query<{ readonly rows: Rows }> => {
      const controlled = isUninterruptible(fiber) ? this.control(sql, fiber.context) : undefined
      return controlled === undefined
        ? this.run((connection) => connection.query(sql, parameters, prepare))
        : Effect.as(controlled, { rows: [] })
    })
  }

  executeValues(sql: string, parameters: Parameters): Query<ReadonlyArray<Parameters>> {
    return this.run((connection) => connection.queryValues(sql, parameters))
  }

  executeValuesUnprepared(sql: string, parameters: Parameters): Query<ReadonlyArray<Parameters>> {
    return this.run((connection) => connection.queryValues(sql, parameters, false))
  }

  executeBatch(statements: ReadonlyArray<readonly [sql: string, parameters: Parameters]>): Query<ReadonlyArray<Rows>> {
    return Effect.map(
      this.run((connection) => connection.batch(statements.map(([sql, params]) => ({ sql, params })))),
      (results) => results.map(({ rows }) => rows)
    )
  }

  executeStream(sql: string, parameters: Parameters, transform: Transform): RowStream {
    return Stream.mapArray(this.stream(sql, parameters), (rows) =>
      transform ? (transform(rows) as Arr.NonEmptyReadonlyArray<PgConnection.Row>) : rows
    )
  }
}
