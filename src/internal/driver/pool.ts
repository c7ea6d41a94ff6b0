/** A client's connections, whatever transaction the caller is in. */
import type * as PgConnection from "@effect/sql-pg/PgConnection"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type * as SqlConnection from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import type { Landing, Listener, Step } from "./flight.ts"
import { type Client, pgConnectionOf, statementPartsOf } from "./internals.ts"
import { type Wire, wireOf } from "./wire.ts"

/** The driver's own connection, with nobody else on it. */
export type Reserved = PgConnection.PgConnection

export interface Pool {
  /** `context` is the calling fiber's. With `multiplex`, others may be using the connection too. */
  readonly borrow: <A>(
    context: Context.Context<never>,
    use: (wire: Wire) => Effect.Effect<A, SqlError>
  ) => Effect.Effect<A, SqlError>
  /** For a connection that was borrowed. */
  readonly send: (wire: Wire, steps: ReadonlyArray<Step>, listener: Listener) => Effect.Effect<Landing>
  /** A connection that nobody else uses until the scope closes. */
  readonly reserve: Effect.Effect<Reserved, SqlError, Scope.Scope>
  /** It has more than one connection, so a caller cannot count on getting the same one again. */
  readonly shared: boolean
  /** Its connection is the application's, which may use it at any time. */
  readonly isLent: boolean
}

export const poolOf = (client: Client): Pool => {
  const { acquirer, borrower } = statementPartsOf(client)
  const borrow: SqlConnection.Borrower = borrower ?? ((use) => Effect.scoped(Effect.flatMap(acquirer, use)))
  const leaveTransaction = Context.omit(client.transactionService) as <R>(
    context: Context.Context<R>
  ) => Context.Context<R>
  /** The client would lend what is in its `transactionService`, and give that to its `onAcquire` hook. */
  const outside = <A, E, R>(context: Context.Context<never>, effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
    Context.getOrUndefined(context, client.transactionService) === undefined
      ? effect
      : Effect.updateContext(effect, leaveTransaction<R>)
  const reserve = Effect.map(client.reserve, pgConnectionOf)
  return {
    borrow: (context, use) =>
      outside(
        context,
        borrow((connection) => use(wireOf(pgConnectionOf(connection))))
      ),
    send:
      borrower === undefined || client.config.multiplex
        ? (wire, steps, listener) => wire.sendShared(steps, listener)
        : (wire, steps, listener) => wire.send(steps, listener),
    reserve: Effect.withFiber(({ context }) => outside(context, reserve)),
    isLent: false,
    shared: borrower !== undefined && (client.config as { readonly maxConnections?: number }).maxConnections !== 1
  }
}

/** A connection that the application has reserved itself and put in `transactionService`, with no transaction on it. */
export const poolOfOne = (connection: Reserved): Pool => ({
  borrow: (_, use) => Effect.suspend(() => use(wireOf(connection))),
  send: (wire, steps, listener) => wire.sendReserved(steps, listener),
  reserve: Effect.succeed(connection),
  shared: false,
  isLent: true
})

const serverAttributes = ["db.namespace", "server.address", "server.port"]

/** What a span says of the server. */
export const attributesOf = (client: Client): Readonly<Record<string, string | number>> =>
  Object.fromEntries(
    statementPartsOf(client).spanAttributes.filter(
      (attribute): attribute is [string, string | number] =>
        serverAttributes.includes(attribute[0]) && attribute[1] !== undefined
    )
  )
