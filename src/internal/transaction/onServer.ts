/** `Database.transaction` and `Database.withSettings` on a server. */
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as References from "effect/References"
import * as Semaphore from "effect/Semaphore"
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
import { Outside } from "./plainSql.ts"
import type { Position, Session } from "./session.ts"
import type { Sessions } from "./sessions.ts"
import { Settings, type SettingValues } from "./settings.ts"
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
    outside?: Outside
  ): Effect.Effect<A, E | SqlError, R> =>
    Effect.withFiber(({ cache: { span, tracerEnabled }, context: around }) => {
      const inside = Effect.updateContext(body, (context: Context.Context<R>) => {
        const traced = Context.add(context, References.TracerEnabled, tracerEnabled)
        return span === undefined ? traced : Context.add(traced, Tracer.ParentSpan, span)
      })
      const depth = outside ? 0 : sessions.depthAt(around) + 1
      return Effect.updateContext(client.withTransaction(inside), (context: Context.Context<R>) =>
        (outside
          ? Context.add(context, client.transactionService, outside.held)
          : (Context.add(context, turnsKey, Semaphore.makeUnsafe(1)) as Context.Context<R>)
        ).pipe(
          Context.add(sessions.entered, { transaction, level, depth }),
          Context.add(sessions.settings, level.settings),
          Context.add(References.TracerEnabled, false)
        )
      )
    })

  /** Without a tracer nothing could ever see the span. */
  const traced = <A, E, R>(run: (restore: Restore) => Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
    Effect.uninterruptibleMask((restore) =>
      Effect.withFiber((fiber) =>
        (fiber.cache.tracer ?? Tracer.nativeTracer) === Tracer.nativeTracer
          ? run(restore)
          : Effect.flatMap(Effect.makeSpan("sql.transaction", { attributes }), (span) =>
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
    context: Context.Context<never>,
    settings: Settings,
    ofStream: boolean
  ): Effect.Effect<A, E | Error, R> =>
    traced((restore) => {
      const beginning = { begin: beginStatement(options), options, settings, ofStream }
      const opening = Transaction.open((options.replica && replicaPool) || pool, beginning, restore)
      return Effect.flatMap(opening, (transaction) => {
        const position = { transaction, level: transaction.root }
        const inbox = new Inbox(context, transaction)
        const failAtCommit = (error: SqlError): Effect.Effect<never, Error> => {
          const failure = failureIn(transaction, error)
          const errors = isOpeningFailure(error) ? [] : (options.errors ?? [])
          return Effect.setContext(restore(failDeclared(errors, failure, lineage, failure)), context)
        }
        const body = Effect.matchCauseEffect(restore(effect), {
          onSuccess: (value) =>
            Effect.matchEffect(transaction.commit(inbox), {
              onSuccess: () => Effect.succeed(value),
              onFailure: failAtCommit
            }),
          onFailure: (cause) => giveUp(position, cause)
        })
        return inbox.before(enter(position, body, new Outside(sessions, pool, transaction)))
      })
    })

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
        return Effect.flatMapEager(
          settingsInside(options, position?.transaction.options, session.settings),
          (settings) => {
            if (position === undefined)
              return retried(outermost(effect, options, session, fiber.context, settings, ofStream), options)
            for (const secret of settings.secrets) position.transaction.secrets.add(secret)
            const savepoint = nested(effect, options, position, settings, ofStream)
            // Nested transactions take turns, so that none undoes another's work. A stream's consumer could not get its turn.
            const turns = Context.getOrUndefined(fiber.context, turnsKey)
            return ofStream || turns === undefined ? savepoint : turns.withPermit(savepoint)
          }
        )
      }),

    withSettings: <A, E, R>(effect: Effect.Effect<A, E, R>, values: SettingValues) =>
      Effect.withFiber((fiber) => {
        const session = sessions.at(fiber.context)
        return Effect.flatMapEager(settingsWith(session?.settings ?? Settings.none, values), (settings) => {
          for (const secret of settings.secrets) session?.position?.transaction.secrets.add(secret)
          return Effect.updateContext(effect, (context: Context.Context<R>) =>
            Context.add(sessions.intercepting(context, session), sessions.settings, settings)
          )
        })
      })
  }
}
