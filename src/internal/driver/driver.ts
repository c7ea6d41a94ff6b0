import type * as PgClient from "@effect/sql-pg/PgClient"
import type * as PgConnection from "@effect/sql-pg/PgConnection"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type * as SqlClient from "effect/sql/SqlClient"
import type * as SqlConnection from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import type { Ask } from "../catalog/ask.ts"
import { type Attribute, loadTypes } from "../catalog/types.ts"

export type Client = PgClient.PgClient & SqlClient.SqlClient
export type Connection = PgConnection.PgConnection

/** Lends a connection: the transaction's, or else one from the pool. */
export type Lease = <A, E, R>(
  use: (connection: Connection) => Effect.Effect<A, E, R>
) => Effect.Effect<A, E | SqlError, R>

export interface Driver {
  readonly lease: Lease
  /** A connection of the pool that nobody else uses until the scope closes. */
  readonly reserve: Effect.Effect<Connection, SqlError, Scope.Scope>
  readonly inTransaction: (context: Context.Context<never>) => boolean
}

/**
 * The two things that are taken from the driver without being in its types: the session behind a connection, which alone
 * has unprepared text queries and pipelines, and a statement's way of borrowing one, which saves a span and a compile step
 * on each call.
 */
const sessionOf = (connection: SqlConnection.Connection): Connection =>
  (connection as unknown as { readonly connection: Connection }).connection

const poolOf = (
  client: Client
): { readonly borrower?: SqlConnection.Borrower; readonly acquirer: SqlConnection.Acquirer } =>
  client.unsafe("") as never

export const makeDriver = (client: Client): Driver => {
  const { acquirer, borrower } = poolOf(client)
  const borrow: SqlConnection.Borrower = borrower ?? ((use) => Effect.scoped(Effect.flatMap(acquirer, use)))
  return {
    lease: (use) => borrow((connection) => use(sessionOf(connection))),
    reserve: Effect.map(client.reserve, sessionOf),
    inTransaction: (context) => Context.getOrUndefined(context, client.transactionService) !== undefined
  }
}

export const askOn =
  (connection: Connection, prepare = true): Ask<SqlError> =>
  (sql, parameters) =>
    Effect.map(connection.queryTextValues(sql, parameters, prepare), ({ values }) => values[0]?.[0] ?? null)

export const askWith =
  (lease: Lease): Ask<SqlError> =>
  (sql, parameters) =>
    lease((connection) => askOn(connection, false)(sql, parameters))

/** The columns of a result, with their types from the catalog. */
export const columnsOf = (
  connection: Connection,
  fields: ReadonlyArray<PgConnection.Field>
): Effect.Effect<ReadonlyArray<Attribute>, SqlError> =>
  Effect.map(
    loadTypes(
      askOn(connection),
      fields.map(({ dataTypeId }) => dataTypeId)
    ),
    (typeOf) => fields.map(({ dataTypeId, name }) => ({ name, type: typeOf(dataTypeId) }))
  )
