/**
 * All that is taken from `@effect/sql-pg` and `effect/sql` without being in their types. Each cast is here, and `check.ts`
 * tries each when a layer is built.
 */
import type * as PgClient from "@effect/sql-pg/PgClient"
import type * as PgConnection from "@effect/sql-pg/PgConnection"
import type * as PgProtocol from "@effect/sql-pg/PgProtocol"
import * as Context from "effect/Context"
import type * as Deferred from "effect/Deferred"
import type * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import type * as Semaphore from "effect/Semaphore"
import type * as SqlClient from "effect/sql/SqlClient"
import type * as SqlConnection from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"

export type Client = PgClient.PgClient & SqlClient.SqlClient
export type Message = PgProtocol.BackendMessage<unknown>

export interface Columns {
  readonly fields: ReadonlyArray<PgConnection.Field>
  readonly readField: PgProtocol.FieldReader<unknown>
}

export interface Prepared {
  readonly name: string
  /** The server has it, and its columns are known. */
  ready: boolean
  /** Its Parse is on the way. Until it is ready, the driver sends the statement unnamed. */
  parsing: boolean
  description: Columns | undefined
}

/** What the driver's encoder asks of a cache of prepared statements. */
export interface StatementCache {
  readonly get: (sql: string, parameterTypes: ReadonlyArray<number>, text: boolean) => Prepared
  readonly takeCloses: () => undefined
}

export interface Encoded {
  /** The statement's messages, and then a Sync. */
  readonly frame: Uint8Array
  readonly parses: boolean
  readonly prepared: Prepared | undefined
  readonly description: Columns | undefined
}

/** What a connection gives the server's messages to. */
export interface Reader {
  readonly onMessage: (message: Message) => void
  readonly onDecodeFailure: (error: SqlError) => void
  readonly onFatal: (error: SqlError) => void
}

/** A statement among those that share a connection with `multiplex`. */
export interface PipelineEntry {
  readonly plan: { readonly frame: Uint8Array }
  readonly machine: Reader
  readonly deferred: Deferred.Deferred<unknown, SqlError>
  readonly abandoned: false
}

export interface Physical {
  readonly config: PgConnection.Config
  readonly session: {
    readonly socket: { readonly write: (frame: Uint8Array) => void }
    readonly parser: PgProtocol.Parser<unknown>
  }
  readonly transactionStatus: PgProtocol.TransactionStatus
  readonly deadWith: SqlError | undefined
  consumer: Reader | undefined
  dispatch: (message: Message) => void
  /** Held by a reservation, or by a statement outside one. */
  readonly owner: Semaphore.Semaphore
  /** Held by a statement inside a reservation. */
  readonly wire: Semaphore.Semaphore
  readonly cancel: Effect.Effect<void>
  /** The driver gives up the connection if a statement ends in this state without having been cancelled. */
  cancelPending: boolean
  readonly fatal: (error: SqlError) => void
  /** They have the pool lend the connection no more. */
  readonly retireHooks: ReadonlySet<() => void>
  readonly encodeQuery: (
    sql: string,
    parameters: ReadonlyArray<unknown>,
    cache: StatementCache | undefined,
    output: "values" | "text"
  ) => Encoded
  readonly pipelinePending: Array<PipelineEntry>
  readonly pipelineInFlight: ReadonlyArray<PipelineEntry>
  readonly pipelineHead: number
  readonly pipelineConsumer: Reader
  notifyPipelineIdle: () => void
  readonly schedulePipelineFlush: () => void
  readonly finishPipelineEntry: (entry: PipelineEntry, result: Effect.Effect<unknown>) => void
}

export const internalsKey = "~@effect/sql-pg/PgConnection/internals"

export const pgConnectionOf = (connection: SqlConnection.Connection): PgConnection.PgConnection =>
  (connection as unknown as { readonly connection: PgConnection.PgConnection }).connection

/** A reservation is a view of the physical connection. */
export const physicalOf = (connection: PgConnection.PgConnection): Physical =>
  (connection as unknown as Record<string, { readonly base: Physical }>)[internalsKey]!.base

/** As much of a connection as a `PgClient` reads from what is in its `transactionService`. */
export const livingConnection = (queryTextValues: PgConnection.PgConnection["queryTextValues"]): object => ({
  queryTextValues,
  [internalsKey]: living
})

const living = { deadError: (): undefined => undefined }

/** Borrowing as a statement does saves its span and its compile step. A client with one connection has no borrower. */
export const statementPartsOf = (
  client: Client
): {
  readonly acquirer: SqlConnection.Acquirer
  readonly borrower: SqlConnection.Borrower | undefined
  readonly spanAttributes: ReadonlyArray<readonly [string, unknown]>
} => client.unsafe("") as never

/**
 * A client runs its statements on the connection in its `transactionService`, and `withTransaction` goes one level deeper
 * on that connection. So at this depth we get every statement, and `withTransaction` sends us a BEGIN.
 */
export const outsideDepth = -1

/** `withTransaction` names its savepoints by their depth. */
export const savepointName = (depth: number): string => `effect_sql_${depth}`

export const savepointControl = /^(SAVEPOINT|RELEASE SAVEPOINT|ROLLBACK TO SAVEPOINT) effect_sql_(\d+)$/

/** `withTransaction` sends its own statements uninterruptibly, which tells them from a query with the same text. */
export const isUninterruptible = (fiber: Fiber.Fiber<unknown, unknown>): boolean =>
  (fiber as unknown as { readonly interruptible: unknown }).interruptible === false

/** Of the semaphore by which the nested transactions of one level take turns, from a context inside `withTransaction`. */
export const turnsKeyIn = (
  context: Context.Context<never>
): Context.Service<Semaphore.Semaphore, Semaphore.Semaphore> | undefined => {
  const key = [...context.mapUnsafe.keys()].find((key) => key.startsWith("effect/sql/SqlClient/TransactionSemaphore/"))
  return key === undefined ? undefined : Context.Service(key)
}
