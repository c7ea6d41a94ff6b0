/** Runs the plain `sql` queries and `sql.withTransaction`s that reach a stand-in, as callables and their transactions are run. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as SqlClient from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import * as Stream from "effect/Stream"
import { outsideDepth, savepointControl } from "../driver/internals.ts"
import type { Pool } from "../driver/pool.ts"
import { type RowStream, StandIn } from "../driver/standIn.ts"
import { scrubberFor } from "../failure/secrets.ts"
import { scrubSqlError } from "../failure/serverErrors.ts"
import { Level } from "./level.ts"
import { Inbox } from "./notices.ts"
import { transactionOfStream } from "./ofStream.ts"
import type { Position, Session } from "./session.ts"
import { Transaction } from "./transaction.ts"

type Query<A> = Effect.Effect<A, SqlError>

/** The innermost `Database.transaction`, and the client's depth inside it. */
export interface Entered extends Position {
  readonly depth: number
}

/** What a stand-in needs of its client's `Sessions`. */
interface Surroundings {
  readonly entered: Context.Reference<Entered | undefined>
  use<A, R>(run: (session: Session) => Effect.Effect<A, SqlError, R>): Effect.Effect<A, SqlError, R>
  /** The client's depth of transactions. */
  depthAt(context: Context.Context<never>): number
}

const hidingSecrets =
  (secrets: unknown) =>
  (error: SqlError): SqlError =>
    scrubSqlError(error, scrubberFor(secrets))

/** The driver streams on its own connection. Outside a transaction, one is opened to hold the settings. */
const streamOn = Effect.fnUntraced(function* (caller: Session, sql: string, parameters: ReadonlyArray<unknown>) {
  const own = caller.inTransaction ? undefined : yield* transactionOfStream(caller)
  const { position, secrets, settings } = own?.session ?? caller
  const listener = new Inbox(yield* Effect.context<never>(), caller)
  const rows = Stream.unwrap(
    Effect.map(position!.transaction.lend(position!.level, { settings, listener }), (connection) =>
      connection.stream(sql, parameters)
    )
  )
  const ending = Effect.andThen(own?.commit ?? Effect.void, listener.delivered)
  return Stream.mapError(Stream.concat(rows, Stream.fromEffectDrain(ending)), hidingSecrets(secrets))
})

const commit = (transaction: Transaction, context: Context.Context<never>): Query<void> => {
  const inbox = new Inbox(context, transaction)
  return Effect.mapError(
    Effect.ensuring(transaction.commit(inbox), inbox.delivered),
    hidingSecrets(transaction.secrets)
  )
}

/** These are sent from the level around the savepoint. */
const onSavepoint = (command: string, depth: number, { position, settings }: Session): Query<void> => {
  const { level, transaction } = position!
  if (command === "SAVEPOINT") {
    level.plainChild = new Level(level, { settings })
    return Effect.void
  }
  const child = transaction.plainChildOf(level, depth)
  if (child.hasEnded) return Effect.void
  if (command !== "RELEASE SAVEPOINT") return transaction.undo(child)
  return Effect.onError(Effect.interruptible(transaction.keep(child)), () => transaction.undo(child))
}

/** It stands for a transaction, or else for the pool until one is begun on it. */
export class PlainConnection extends StandIn {
  transaction: Transaction | undefined
  private readonly sessions: Surroundings

  constructor(sessions: Surroundings, transaction: Transaction | undefined) {
    super()
    this.sessions = sessions
    this.transaction = transaction
  }

  protected run<A>(use: (session: Session) => Query<A>): Query<A> {
    return this.sessions.use((session) => Effect.mapError(use(session), hidingSecrets(session.secrets)))
  }

  protected stream(sql: string, parameters: ReadonlyArray<unknown>): RowStream {
    return Stream.unwrap(this.sessions.use((session) => streamOn(session, sql, parameters)))
  }

  protected control(sql: string, context: Context.Context<never>): Query<void> | undefined {
    const { sessions, transaction } = this
    if (transaction === undefined) {
      return sql === (Context.get(context, SqlClient.BeginTransaction) ?? "BEGIN") ? this.begin(sql) : undefined
    }
    const depth = sessions.depthAt(context)
    const entered = Context.get(context, sessions.entered)
    // `Database.transaction` goes through `withTransaction` for its bookkeeping alone.
    if (entered?.transaction === transaction && depth < entered.depth) return Effect.void
    if (depth === outsideDepth) return sql === "COMMIT" ? commit(transaction, context) : transaction.rollBack()
    const [, command] = savepointControl.exec(sql) ?? []
    return command === undefined ? undefined : sessions.use((session) => onSavepoint(command, depth + 1, session))
  }

  private begin(begin: string): Query<void> {
    return this.sessions.use(({ pool, settings }) =>
      Effect.map(Transaction.open(pool, { begin, settings }, Effect.interruptible), (opened) => {
        this.transaction = opened
      })
    )
  }
}

/**
 * What stands in `transactionService` outside a transaction, in the place of `[connection, depth]`. Each reader gets a
 * connection of its own, so that each `sql.withTransaction` has one to begin on.
 */
export class Outside {
  readonly 1 = outsideDepth
  readonly pool: Pool
  private readonly sessions: Surroundings
  /** The transaction that is about to go through `withTransaction`. Its `afterCommit` callbacks see this too. */
  private readonly opening: Transaction | undefined

  constructor(sessions: Surroundings, pool: Pool, opening?: Transaction) {
    this.sessions = sessions
    this.pool = pool
    this.opening = opening
  }

  get 0(): PlainConnection {
    return new PlainConnection(this.sessions, this.opening?.root.isOpen ? this.opening : undefined)
  }

  get held(): SqlClient.TransactionConnection.Service {
    return this as unknown as SqlClient.TransactionConnection.Service
  }
}
