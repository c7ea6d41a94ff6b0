/**
 * Finds a fiber's session in its context. A client's `transactionService` says which transaction the fiber is in, for
 * callables and plain `sql` queries alike. It holds a stand-in of ours, or else the connection of a plain
 * `sql.withTransaction`, which then becomes one.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import * as SqlClient from "effect/sql/SqlClient"
import type * as SqlConnection from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import { hasSucceeded } from "../core/eager.ts"
import { type Client, outsideDepth, pgConnectionOf, savepointName } from "../driver/internals.ts"
import { type Pool, poolOf, poolOfOne } from "../driver/pool.ts"
import { wireOf } from "../driver/wire.ts"
import { alreadyEnded } from "./failures.ts"
import { Level } from "./level.ts"
import { plainSql } from "./plainSql.ts"
import { Session } from "./session.ts"
import { Settings } from "./settings.ts"
import { Transaction } from "./transaction.ts"

type Held = SqlClient.TransactionConnection.Service

/** The innermost `Database.transaction`, and the client's depth inside it. */
interface Entered {
  readonly transaction: Transaction
  readonly level: Level
  readonly depth: number
}

let count = 0

export class Sessions {
  readonly client: Client
  readonly settings: Context.Reference<Settings>
  readonly entered: Context.Reference<Entered | undefined>
  private readonly pool: Pool
  private readonly transactions = new WeakMap<SqlConnection.Connection, Transaction>()
  /** What stands in `transactionService` outside a transaction, with the pool that it stands for. */
  private readonly pools = new WeakMap<Held, Pool>()
  private readonly outside: Held

  constructor(client: Client, base: Settings) {
    const key = `simpycity/Sessions/${count++}`
    this.client = client
    this.settings = Context.Reference(`${key}/settings`, { defaultValue: () => base })
    this.entered = Context.Reference<Entered | undefined>(`${key}/entered`, { defaultValue: () => undefined })
    this.pool = poolOf(client)
    this.outside = this.outsideOf(this.pool)
    // The client takes a callback out of `transactionService`, and so its plain queries out of their settings.
    const { afterCommit } = client
    const intercepted: Client["afterCommit"] = (effect) => afterCommit(this.intercept(effect))
    Object.assign(client, { afterCommit: intercepted })
  }

  /** Gives none for a fiber that has outlived its transaction. */
  at(context: Context.Context<never>): Session | undefined {
    const held = Context.getOrUndefined(context, this.client.transactionService)
    const settings = Context.get(context, this.settings)
    if (held === undefined) return new Session(this.pool, undefined, settings.outsideTransaction)
    const pool = this.pools.get(held)
    if (pool !== undefined) return new Session(pool, undefined, settings.outsideTransaction)
    if (!hasSucceeded(SqlClient.activeTransactionConnection(held))) return undefined
    const transaction = this.transactions.get(held[0]) ?? this.adopt(held[0])
    if (transaction === undefined) return new Session(poolOfOne(pgConnectionOf(held[0])), undefined, settings)
    return new Session(this.pool, { transaction, level: this.levelAt(context, transaction, held[1]) }, settings)
  }

  use<A, E, R>(
    run: (session: Session, fiber: Fiber.Fiber<unknown, unknown>) => Effect.Effect<A, E, R>
  ): Effect.Effect<A, E | SqlError, R> {
    return Effect.withFiber((fiber): Effect.Effect<A, E | SqlError, R> => {
      const session = this.at(fiber.context)
      return session === undefined ? Effect.fail(alreadyEnded()) : run(session, fiber)
    })
  }

  /** Makes the effect's plain queries come to us. */
  intercept<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    return Effect.updateContext(effect, (context: Context.Context<R>) => {
      const session = this.at(context as Context.Context<never>)
      if (session === undefined || session.inTransaction) return context
      const held = session.pool === this.pool ? this.outside : this.outsideOf(session.pool)
      return Context.add(context, this.client.transactionService, held)
    })
  }

  /**
   * What stands in `transactionService` outside a transaction. Each reader gets a connection of its own, so that each
   * `sql.withTransaction` has one to begin on. With `opening`, it gets that transaction's until that has ended.
   */
  outsideOf(pool: Pool, opening?: Transaction): Held {
    const get = (): SqlConnection.Connection => this.standIn(opening?.root.isOpen ? opening : undefined)
    const held = Object.defineProperty([undefined, outsideDepth], 0, { get }) as unknown as Held
    this.pools.set(held, pool)
    return held
  }

  /** A connection that stands for the transaction given, or for one that is begun on it. */
  private standIn(transaction?: Transaction): SqlConnection.Connection {
    const connection = plainSql({
      transaction,
      sessionAt: (context) => this.at(context),
      onBegin: (begun) => this.transactions.set(connection, begun),
      depthAt: (context) => Context.getOrUndefined(context, this.client.transactionService)?.[1] ?? outsideDepth,
      enteredDepthAt: (context) => {
        const entered = Context.get(context, this.entered)
        return entered?.transaction === this.transactions.get(connection) ? entered?.depth : undefined
      }
    })
    if (transaction !== undefined) this.transactions.set(connection, transaction)
    return connection
  }

  /** The client makes a connection object for each transaction, so from here on all of this one's statements are ours. */
  private adopt(connection: SqlConnection.Connection): Transaction | undefined {
    const reserved = pgConnectionOf(connection)
    if (wireOf(reserved).status === "I") return undefined
    const transaction = new Transaction(reserved, { settings: Settings.none })
    this.transactions.set(Object.assign(connection, this.standIn(transaction)), transaction)
    return transaction
  }

  private levelAt(context: Context.Context<never>, transaction: Transaction, depth: number): Level {
    const entered = Context.get(context, this.entered)
    let { depth: reached, level } =
      entered?.transaction === transaction ? entered : { depth: 0, level: transaction.root }
    while (reached++ < depth) {
      if (level.plainChild === undefined) {
        level.plainChild = new Level(level, { settings: level.settings })
        transaction.adopt(level.plainChild, savepointName(reached))
      }
      level = level.plainChild
    }
    return level
  }
}

const byClient = new WeakMap<Client, Sessions>()

/**
 * Two `Database` layers on one client share its transactions, and so their settings. `base` lies under all other settings,
 * and counts only the first time.
 */
export const sessionsOf = (client: Client, base = Settings.none): Sessions => {
  let sessions = byClient.get(client)
  if (sessions === undefined) byClient.set(client, (sessions = new Sessions(client, base)))
  return sessions
}
