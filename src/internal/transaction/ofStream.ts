/** The transaction that a stream opens for its cursor. It commits if the stream's scope ends in success, however early. */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { detach } from "../driver/deadlines.ts"
import { scrubberFor } from "../failure/secrets.ts"
import { classify } from "../failure/serverErrors.ts"
import { awaitEnd, type Loss, warnOfLostWrites } from "./earlyEnd.ts"
import { Inbox } from "./notices.ts"
import type { Session } from "./session.ts"
import { Transaction } from "./transaction.ts"

export interface StreamTransaction {
  readonly session: Session
  /** For after the last row, where a failure can still be reported. */
  readonly commit: Effect.Effect<void, SqlError>
  /** The stream keeps this up to date, as of the last rows that it has read. */
  hasWritten: boolean
}

/** For a stream outside a transaction. */
export const transactionOfStream = (
  caller: Session,
  loss?: Loss
): Effect.Effect<StreamTransaction, SqlError, Scope.Scope> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.gen(function* () {
      const transaction = yield* Transaction.open(caller.pool, { begin: "BEGIN", settings: caller.settings }, restore)
      const inbox = new Inbox(yield* Effect.context<never>(), caller)
      // In a fiber of its own, since the scope may close while a pull is waiting for it.
      let committing: Fiber.Fiber<void, SqlError> | undefined
      const commit = Effect.uninterruptible(Effect.ensuring(transaction.commit(inbox), inbox.delivered))
      const startCommit = Effect.suspend(() =>
        committing ? Effect.succeed(committing) : Effect.map(detach(commit), (fiber) => (committing = fiber))
      ).pipe(Effect.uninterruptible)
      const own: StreamTransaction = {
        session: caller.inside(transaction),
        commit: Effect.flatMap(startCommit, Fiber.join),
        hasWritten: false
      }
      const report = (error: SqlError): Effect.Effect<void> => Effect.die(classify(error, scrubberFor(caller.secrets)))
      const finishCommit = (mustReport: boolean): Effect.Effect<void> =>
        Effect.flatMap(startCommit, (fiber) => awaitEnd(fiber, mustReport ? report : undefined))
      const onSuccess = (): Effect.Effect<void> =>
        // With nothing to keep, there is no need to wait for rows that nobody will read.
        committing === undefined && !own.hasWritten && transaction.isBusy
          ? transaction.rollBack()
          : finishCommit(own.hasWritten)
      const onFailure = (cause: Cause.Cause<unknown>): Effect.Effect<void> => {
        const mayHaveEndedEarly = Cause.hasInterruptsOnly(cause)
        if (loss && own.hasWritten && !mayHaveEndedEarly) loss.told = Fiber.getCurrent()
        if (committing !== undefined) return finishCommit(false)
        return Effect.andThen(warnOfLostWrites(own.hasWritten && mayHaveEndedEarly), transaction.rollBack())
      }
      yield* Effect.addFinalizer(Exit.match({ onSuccess, onFailure }))
      return own
    })
  )
