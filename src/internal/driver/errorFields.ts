/** Finds the server's own report inside the driver's error. */
import type * as PgProtocol from "@effect/sql-pg/PgProtocol"
import * as Predicate from "effect/Predicate"
import { isSqlError } from "effect/sql/SqlError"

export type ServerFields = PgProtocol.ErrorFields & { readonly code: string; readonly message: string }

/** What the server said of a statement. A refused or lost connection is not that, even when the server explains it. */
export const serverFields = (error: unknown): ServerFields | undefined => {
  if (!isSqlError(error) || error.reason.operation === "connect") return undefined
  const { cause } = error.reason
  if (!Predicate.hasProperty(cause, "severity") || !Predicate.hasProperty(cause, "code")) return undefined
  const fields = cause as ServerFields
  const lost = (fields.severityUnlocalized ?? fields.severity) !== "ERROR" || (fields.code === "08P01" && !fields.file)
  // Inside a savepoint, a replica ends the connection for the conflict that it would otherwise report as an ERROR.
  if (lost && fields.code !== "40001") return undefined
  // The driver copies the fields onto an Error, which on Bun has a numeric `column` of its own.
  return typeof fields.column === "number" ? { ...fields, message: fields.message, column: undefined } : fields
}
