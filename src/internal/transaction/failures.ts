/** The ways in which a transaction itself fails. They are `SqlError`s, since plain `sql` queries meet them too. */
import { SqlError, UnknownError } from "effect/sql/SqlError"
import { ContractError } from "../core/errors.ts"
import { queryError, refusal, serverError } from "../driver/sqlErrors.ts"

const refused = (message: string): SqlError => refusal(new ContractError({ reason: "Signature", message }))

export const aborted = (): SqlError =>
  serverError({
    severity: "ERROR",
    code: "25P02",
    message: "The transaction was rolled back, because a statement in it had failed",
    hint: "To go on after a failure, run the part that may fail in a nested Database.transaction."
  })

export const alreadyEnded = (): SqlError => queryError("SqlClient: the transaction has already ended")

export const begunByHand = (): SqlError =>
  refused(
    "A transaction cannot be begun by a statement, because the next call may get another connection, and another " +
      "caller this one. Use Database.transaction"
  )

export const settingsInManualTransaction = (): SqlError =>
  refused(
    "Database.withSettings cannot be used with a transaction that is begun by a statement. Use Database.transaction"
  )

export const endedByHand = (): SqlError =>
  refused(
    "A statement cannot end the transaction that it runs in. Database.transaction commits when its effect succeeds, " +
      "and rolls back when it fails"
  )

export const lostWrite = (): SqlError =>
  refused(
    "A nested Database.transaction rolled back, and with it what another fiber had written meanwhile in the transaction " +
      "around it. Do not write beside a nested transaction, or give each writer a nested transaction of its own"
  )

/** The reason is not the driver's `ConnectionError`, because that one calls itself retryable. */
export const unknownOutcome = (error: SqlError): SqlError =>
  new SqlError({
    reason: new UnknownError({
      cause: error.reason,
      operation: "commit",
      message: "The connection was lost at COMMIT, so the outcome is unknown: the transaction may have committed"
    })
  })
