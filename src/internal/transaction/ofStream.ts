/** The transaction that a stream opens for its cursor. It commits if the stream's scope ends in success, however early. */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { scrubberFor } from "../failure/secrets.ts"
import { classify } from "../failure/serverErrors.ts"
import { failToCommit, warnOfLostWrites } from "./earlyEnd.ts"
import { Inbox } from "./notices.ts"
import type { Session } from "./session.ts"
import { Transaction } from "./transaction.ts"

export interface StreamTransaction {
  readonly session: Session
  /** For after the last row, where a failure can still be reported. */
  readonly commit: Effect.Effect<void, SqlError>
  /** The stream keeps these up to date. The first is as of the last rows that it has read. */
  hasWritten: boolean
  hasFailed: boolean
}

const endWithScope = (own: StreamTransaction, exit: Exit.Exit<unknown, unknown>): Effect.Effect<void> => {
  const { commit, hasFailed, hasWritten, session } = own
  const { transaction } = session.position!
  if (!transaction.root.isOpen) return Effect.void
  if (Exit.isFailure(exit)) {
    return Effect.andThen(warnOfLostWrites(hasWritten && Cause.hasInterruptsOnly(exit.cause)), transaction.rollBack())
  }
  // With nothing to keep, there is no need to wait for rows that nobody will read.
  if (!hasWritten) return transaction.isBusy ? transaction.rollBack() : Effect.ignore(commit)
  return Effect.catch(commit, (error) => failToCommit(classify(error, scrubberFor(session.secrets)), hasFailed))
}

/** For a stream outside a transaction. */
export const transactionOfStream = (caller: Session): Effect.Effect<StreamTransaction, SqlError, Scope.Scope> =>
  Effect.uninterruptibleMask(
    Effect.fnUntraced(function* (restore) {
      const { pool, settings } = caller
      const transaction = yield* Transaction.open(pool, { begin: "BEGIN", settings }, restore)
      const inbox = new Inbox(yield* Effect.context<never>(), caller)
      const commit = Effect.uninterruptible(Effect.ensuring(transaction.commit(inbox), inbox.delivered))
      const own: StreamTransaction = {
        session: caller.inside(transaction),
        commit,
        hasWritten: false,
        hasFailed: false
      }
      yield* Effect.addFinalizer((exit) => endWithScope(own, exit))
      return own
    })
  )
