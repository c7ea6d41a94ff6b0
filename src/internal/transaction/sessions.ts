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
import { type Client, outsideDepth, pgConnectionOf } from "../driver/internals.ts"
import { type Pool, poolOf, poolOfOne } from "../driver/pool.ts"
import { wireOf } from "../driver/wire.ts"
import { alreadyEnded } from "./failures.ts"
import type { Level } from "./level.ts"
import { type Entered, Outside, PlainConnection } from "./plainSql.ts"
import { Session } from "./session.ts"
import { Settings } from "./settings.ts"
import { Transaction } from "./transaction.ts"

let count = 0

export class Sessions {
  readonly client: Client
  readonly settings: Context.Reference<Settings>
  readonly entered: Context.Reference<Entered | undefined>
  private readonly pool: Pool
  private readonly outside: Outside

  constructor(client: Client, base: Settings) {
    const key = `simpycity/Sessions/${count++}`
    this.client = client
    this.settings = Context.Reference(`${key}/settings`, { defaultValue: () => base })
    this.entered = Context.Reference<Entered | undefined>(`${key}/entered`, { defaultValue: () => undefined })
    this.pool = poolOf(client)
    this.outside = new Outside(this, this.pool)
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
    if (held instanceof Outside) return new Session(held.pool, undefined, settings.outsideTransaction)
    if (!hasSucceeded(SqlClient.activeTransactionConnection(held))) return undefined
    const transaction = held[0] instanceof PlainConnection ? held[0].transaction : this.adopt(held[0])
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

  depthAt(context: Context.Context<never>): number {
    return Context.getOrUndefined(context, this.client.transactionService)?.[1] ?? outsideDepth
  }

  /** The context in which a session's plain queries come to us. */
  intercepting<R>(context: Context.Context<R>, session: Session | undefined): Context.Context<R> {
    if (session === undefined || session.inTransaction) return context
    const outside = session.pool === this.pool ? this.outside : new Outside(this, session.pool)
    return Context.add(context, this.client.transactionService, outside.held)
  }

  intercept<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    return Effect.updateContext(effect, (context: Context.Context<R>) =>
      this.intercepting(context, this.at(context as Context.Context<never>))
    )
  }

  /** The client makes a connection object for each transaction, so from here on all of this one's statements are ours. */
  private adopt(connection: SqlConnection.Connection): Transaction | undefined {
    const reserved = pgConnectionOf(connection)
    if (wireOf(reserved).status === "I") return undefined
    const transaction = new Transaction(reserved, { settings: Settings.none })
    new PlainConnection(this, transaction).takeOver(connection)
    return transaction
  }

  private levelAt(context: Context.Context<never>, transaction: Transaction, depth: number): Level {
    const entered = Context.get(context, this.entered)
    let { depth: reached, level } =
      entered?.transaction === transaction ? entered : { depth: 0, level: transaction.root }
    while (reached < depth) level = transaction.plainChildOf(level, ++reached)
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
