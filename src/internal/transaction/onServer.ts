/** `Database.transaction` and `Database.withSettings` on a server. */
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as References from "effect/References"
import * as Semaphore from "effect/Semaphore"
import type * as SqlClient from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import * as Tracer from "effect/Tracer"
import type { Failure } from "../core/failure.ts"
import { tryClient } from "../driver/check.ts"
import type { Client } from "../driver/internals.ts"
import { attributesOf, poolOf } from "../driver/pool.ts"
import { isOpeningFailure, markOpeningFailure } from "../driver/sqlErrors.ts"
import { failDeclared } from "../failure/matching.ts"
import { endSpan } from "../failure/ofSpan.ts"
import type { Lineage } from "../failure/precedence.ts"
import { scrubberFor } from "../failure/secrets.ts"
import { classify } from "../failure/serverErrors.ts"
import { warnOfLostWrites } from "./earlyEnd.ts"
import { alreadyEnded } from "./failures.ts"
import { Level } from "./level.ts"
import { Inbox } from "./notices.ts"
import { beginStatement, type Options, retried, settingsInside, settingsWith, type Transactions } from "./options.ts"
import type { Position, Session } from "./session.ts"
import type { Sessions } from "./sessions.ts"
import { Settings } from "./settings.ts"
import { Transaction } from "./transaction.ts"

export interface Servers {
  readonly primary: Client
  readonly replica?: Client | undefined
  /** Concurrent calls of one stable function go as one statement. */
  readonly gather?: boolean | undefined
}

type Restore = <A, E, R>(effect: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>

const failureIn = ({ secrets }: Transaction, error: SqlError): Failure => {
  const failure = classify(error, scrubberFor(secrets))
  return isOpeningFailure(error) ? markOpeningFailure(failure) : failure
}

/** The body ran ahead of its opening. If that failed, so did the body's statements, and the error is the opening's own. */
const failAfter = <E>({ level, transaction }: Position, cause: Cause.Cause<E>): Effect.Effect<never, E | Failure> =>
  isOpeningFailure(level.failure) && !Cause.hasInterruptsOnly(cause)
    ? Effect.fail(failureIn(transaction, level.failure!))
    : Effect.failCause(cause)

export const serverTransactions = (sessions: Sessions, replica: Client | undefined, lineage: Lineage): Transactions => {
  const { client } = sessions
  const turnsKey = tryClient(client)
  const replicaPool = replica && poolOf(replica)
  const attributes = { "db.system.name": "postgresql", ...attributesOf(client) }

  /**
   * Runs the body at a level. The client's `withTransaction` is gone through for `afterCommit`, reactivity and nested
   * `sql.withTransaction`s. Its statements are ignored, and it makes no spans, since those would show errors whole.
   */
  const enter = <A, E, R>(
    { level, transaction }: Position,
    body: Effect.Effect<A, E, R>,
    outside?: SqlClient.TransactionConnection.Service
  ): Effect.Effect<A, E | SqlError, R> =>
    Effect.withFiber((fiber) => {
      const { span, tracerEnabled } = fiber.cache
      const around = outside ?? Context.getUnsafe(fiber.context, client.transactionService)
      const inside = Effect.updateContext(body, (context: Context.Context<R>) =>
        Context.add(Context.add(context, References.TracerEnabled, tracerEnabled), Tracer.ParentSpan, span!)
      )
      return Effect.updateContext(client.withTransaction(inside), (context: Context.Context<R>) =>
        context.pipe(
          Context.add(client.transactionService, around),
          Context.add(turnsKey, Semaphore.makeUnsafe(1)),
          Context.add(sessions.entered, { transaction, level, depth: around[1] + 1 }),
          Context.add(sessions.settings, level.settings),
          Context.add(References.TracerEnabled, false)
        )
      )
    })

  const traced = <A, E, R>(run: (restore: Restore) => Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
    Effect.uninterruptibleMask((restore) =>
      Effect.flatMap(Effect.makeSpan("sql.transaction", { attributes }), (span) =>
        Effect.withFiber((fiber) =>
          Effect.onExitPrimitive(
            Effect.provideService(run(restore), Tracer.ParentSpan, span),
            (exit) => void endSpan(span, fiber, exit)
          )
        )
      )
    )

  const giveUp = <E>(position: Position, cause: Cause.Cause<E>): Effect.Effect<never, E | Failure> => {
    const { level, transaction } = position
    const mayHaveEndedEarly = level.ofStream && level.isOpen && Cause.hasInterruptsOnly(cause)
    return (mayHaveEndedEarly ? Effect.flatMap(transaction.hasWritten(level), warnOfLostWrites) : Effect.void).pipe(
      Effect.andThen(level.parent ? transaction.undo(level) : transaction.rollBack()),
      Effect.andThen(() => failAfter(position, cause))
    )
  }

  const outermost = <A, E, R>(
    effect: Effect.Effect<A, E, R>,
    options: Options,
    { pool }: Session,
    settings: Settings,
    ofStream: boolean
  ): Effect.Effect<A, E | Error, R> =>
    traced(
      Effect.fnUntraced(function* (restore) {
        const beginning = { begin: beginStatement(options), options, settings, ofStream }
        const transaction = yield* Transaction.open((options.replica && replicaPool) || pool, beginning, restore)
        const position = { transaction, level: transaction.root }
        const outside = yield* Effect.context<never>()
        const inbox = new Inbox(outside, transaction.secrets)
        const failAtCommit = (error: SqlError): Effect.Effect<never, Error> => {
          const failure = failureIn(transaction, error)
          return failDeclared(isOpeningFailure(error) ? [] : (options.errors ?? []), failure, lineage, failure)
        }
        const commit = Effect.catch(transaction.commit(inbox), (error) =>
          Effect.setContext(restore(failAtCommit(error)), outside)
        )
        const body = Effect.matchCauseEffect(restore(effect), {
          onSuccess: (value) => Effect.as(commit, value),
          onFailure: (cause) => giveUp(position, cause)
        })
        return yield* Effect.ensuring(enter(position, body, sessions.outsideOf(pool, transaction)), inbox.delivered)
      })
    )

  const nested = <A, E, R>(
    effect: Effect.Effect<A, E, R>,
    { readOnly }: Options,
    { level: parent, transaction }: Position,
    settings: Settings,
    ofStream: boolean
  ): Effect.Effect<A, E | Failure, R> =>
    traced((restore) => {
      const level = new Level(parent, { settings, readOnly, ofStream })
      if (!level.isOpen) return Effect.fail(alreadyEnded())
      const keep = Effect.mapError(transaction.keep(level), (error) => failureIn(transaction, error))
      const body = Effect.catchCause(restore(Effect.tap(effect, keep)), (cause) =>
        giveUp({ transaction, level }, cause)
      )
      return enter({ transaction, level }, body)
    })

  return {
    transaction: <A, E, R>(effect: Effect.Effect<A, E, R>, options: Options, ofStream = false) =>
      sessions.use((session, fiber) => {
        const { position } = session
        return Effect.flatMap(settingsInside(options, position?.transaction.options, session.settings), (settings) => {
          if (position === undefined) return retried(outermost(effect, options, session, settings, ofStream), options)
          for (const secret of settings.secrets) position.transaction.secrets.add(secret)
          const savepoint = nested(effect, options, position, settings, ofStream)
          // Nested transactions take turns, so that none undoes another's work. A stream's consumer could not get its turn.
          const turns = Context.getOrUndefined(fiber.context, turnsKey)
          return ofStream || turns === undefined ? savepoint : turns.withPermit(savepoint)
        })
      }),

    withSettings: (effect, values) =>
      Effect.withFiber((fiber) => {
        const session = sessions.at(fiber.context)
        return Effect.flatMap(settingsWith(session?.settings ?? Settings.none, values), (settings) => {
          for (const secret of settings.secrets) session?.position?.transaction.secrets.add(secret)
          return Effect.provideService(sessions.intercept(effect), sessions.settings, settings)
        })
      })
  }
}
