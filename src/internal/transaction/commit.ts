import { isSqlError, SqlError, UnknownError } from "effect/sql/SqlError"
import type { PostgresError } from "../core/errors.ts"
import { serverFields } from "../driver/errorFields.ts"
import { postgresError } from "../failure/serverErrors.ts"

export const abortedTransaction = (): PostgresError =>
  postgresError({
    code: "25P02",
    message: "The transaction was rolled back, because a statement in it had failed",
    hint: "To go on after a failure, run the part that may fail in a nested Database.transaction."
  })

/** The reason is not the driver's `ConnectionError`, because that one calls itself retryable. */
const unknownOutcome = (error: SqlError): SqlError =>
  new SqlError({
    reason: new UnknownError({
      cause: error.reason,
      operation: "commit",
      message: "The connection was lost at COMMIT, so the outcome is unknown: the transaction may have committed"
    })
  })

/** What it means that COMMIT failed with this error. */
export const commitFailure = <E>(error: E): E | PostgresError | SqlError => {
  if (!isSqlError(error)) return error
  const fields = serverFields(error)
  if (fields !== undefined) return postgresError(fields)
  // The driver's own report that the server answered COMMIT with ROLLBACK.
  return error.reason.operation === "commit" ? abortedTransaction() : unknownOutcome(error)
}
