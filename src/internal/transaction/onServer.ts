import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as SqlClient from "effect/sql/SqlClient"
import { isSqlError, type SqlError } from "effect/sql/SqlError"
import type { Untyped } from "../core/failure.ts"
import { abortedTransaction, commitFailure } from "./commit.ts"
import type { Client, Driver } from "../driver/driver.ts"
import type { RegistryCopy } from "../failure/lineage.ts"
import { failDeclared } from "../failure/matching.ts"
import { scrubberFor } from "../failure/secrets.ts"
import { serverFields } from "../driver/errorFields.ts"
import { classify } from "../failure/serverErrors.ts"
import type { Mechanism, Options, Settings } from "./rules.ts"

export interface Servers {
  readonly primary: Client
  readonly replica?: Client | undefined
  /** Concurrent calls of one stable function go as one statement. */
  readonly gather?: boolean | undefined
}

/** Runs on the replica, with the primary's client and so every callable and `sql` query pointed at that transaction. */
export const onReplica =
  (primary: Client, replica: Client) =>
  <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | SqlError, R> =>
    replica.withTransaction(
      Effect.flatMap(Effect.serviceOption(replica.transactionService), (level) =>
        level._tag === "Some" ? Effect.provideService(effect, primary.transactionService, level.value) : effect
      )
    )

const beginStatement = ({ isolation, readOnly, replica }: Options): string | undefined => {
  const access = replica || readOnly ? "read only" : readOnly === false ? "read write" : undefined
  const modes = [isolation && `isolation level ${isolation}`, access].filter(Boolean)
  return modes.length === 0 ? undefined : `begin ${modes.join(", ")}`
}

/**
 * The driver turns a failed ROLLBACK or RELEASE into a defect, and does not say which step an error is from. Watching the
 * body tells them apart: its own failure stands, and whatever fails after its success goes to `onEnd`.
 */
const watched = (body: Untyped, wrap: (body: Untyped) => Untyped, onEnd: (error: unknown) => Untyped): Untyped =>
  Effect.suspend(() => {
    let outcome: Exit.Exit<unknown, unknown> | undefined
    return Effect.catchCause(wrap(Effect.onExit(body, (exit) => Effect.sync(() => (outcome = exit)))), (cause) => {
      if (outcome !== undefined && Exit.isFailure(outcome)) return outcome
      const error = Cause.squash(cause)
      if (!isSqlError(error)) return Effect.failCause(cause)
      return outcome === undefined ? Effect.fail(classify(error)) : onEnd(error)
    })
  })

export const serverMechanism = ({ primary, replica }: Servers, driver: Driver, registry: RegistryCopy): Mechanism => {
  const select = (
    list: ReadonlyArray<string>,
    parameters: ReadonlyArray<string | null>,
    options: Options
  ): Untyped<ReadonlyArray<string | null>> =>
    driver
      .lease((connection) => connection.queryTextValues(`select ${list.join(", ")}`, parameters))
      .pipe(
        Effect.map(({ values }) => values[0]!),
        Effect.mapError((error) =>
          serverFields(error)?.code === "25P02" ? abortedTransaction() : classify(error, scrubberFor(options.settings))
        )
      )
  const set = (settings: Settings, options: Options): Untyped =>
    select(
      settings.map((_, i) => `pg_catalog.set_config($${2 * i + 1}, $${2 * i + 2}, true)`),
      settings.flat(),
      options
    )

  return {
    isOpen: driver.inTransaction,

    outermost: (effect, options, settings, { secrets }) => {
      const begin = beginStatement(options)
      const wrap = options.replica && replica ? onReplica(primary, replica) : primary.withTransaction
      const body = settings.length === 0 ? effect : Effect.andThen(set(settings, options), effect)
      const onEnd = (error: unknown): Untyped =>
        failDeclared(options.errors ?? [], classify(commitFailure(error), scrubberFor(secrets)), registry.lineage)
      // The body's own clients must not begin with this statement.
      return watched(
        Effect.provideService(body, SqlClient.BeginTransaction, undefined),
        (watchedBody) => Effect.provideService(wrap(watchedBody), SqlClient.BeginTransaction, begin),
        onEnd
      )
    },

    savepoint: (effect, options, settings) => {
      const body = Effect.gen(function* () {
        const names = settings.map(([name]) => name)
        const reads = names.map((_, i) => `pg_catalog.current_setting($${i + 1}, true)`)
        const before = names.length === 0 ? [] : yield* select(reads, names, options)
        // The server itself restores this one when the savepoint ends.
        const access: Settings =
          options.readOnly === undefined ? [] : [["transaction_read_only", String(options.readOnly)]]
        if (access.length + settings.length > 0) yield* set([...access, ...settings], options)
        const result = yield* effect
        // With nothing to restore this still finds an aborted savepoint, in time to roll back to it.
        yield* set(names.map((name, i) => [name, before[i] ?? null] as const).toReversed(), options)
        return result
      })
      return watched(body, primary.withTransaction, (error) => Effect.fail(classify(error)))
    }
  }
}
