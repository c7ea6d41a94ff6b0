/** The errors of our own statements: the same as the driver's, with how far the statement got. */
import type * as PgProtocol from "@effect/sql-pg/PgProtocol"
import * as Sql from "effect/sql/SqlError"
import { ContractError, withoutStack } from "../core/errors.ts"

const reasons = [
  ["08", Sql.ConnectionError],
  ["28", Sql.AuthenticationError],
  ["42501", Sql.AuthorizationError],
  ["42", Sql.SqlSyntaxError],
  ["23", Sql.ConstraintError],
  ["40P01", Sql.DeadlockError],
  ["40001", Sql.SerializationError],
  ["55P03", Sql.LockTimeoutError],
  ["57014", Sql.StatementTimeoutError]
] as const

export const serverError = (fields: PgProtocol.ErrorFields): Sql.SqlError =>
  withoutStack(() => {
    const cause = Object.assign(new Error(fields.message), fields)
    const properties = { cause, message: "PgConnection: Query failed", operation: "query" }
    const Reason = reasons.find(([prefix]) => fields.code?.startsWith(prefix))?.[1] ?? Sql.UnknownError
    const reason =
      fields.code === "23505"
        ? new Sql.UniqueViolation({ ...properties, constraint: fields.constraint ?? "unknown" })
        : new Reason(properties)
    return new Sql.SqlError({ reason })
  })

export const queryError = (message: string, cause?: unknown): Sql.SqlError =>
  new Sql.SqlError({ reason: new Sql.UnknownError({ cause, message, operation: "query" }) })

export const lostConnection = (message: string, cause: unknown = new Error(message)): Sql.SqlError =>
  new Sql.SqlError({ reason: new Sql.ConnectionError({ cause, message, operation: "query" }) })

/** A plain `sql` query can fail only with a `SqlError`, so that is how a refusal travels. */
export const refusal = (error: ContractError): Sql.SqlError => queryError(error.message, error)

export const unwrapRefusal = <E>(error: E): E | ContractError =>
  Sql.isSqlError(error) && error.reason.cause instanceof ContractError ? error.reason.cause : error

const unstarted = new WeakSet<object>()
const openingFailures = new WeakSet<object>()

export const markUnstarted = (error: Sql.SqlError): void => void unstarted.add(error)

/** The server refused the statement as it parsed, bound or planned it. That is proof that none of it ran. */
export const isUnstarted = (error: unknown): boolean => unstarted.has(error as object)

export const markOpeningFailure = <E extends Error>(error: E): E => (openingFailures.add(error), error)

/** The BEGIN, SAVEPOINT or settings in front of a statement failed, so the error is not the statement's. */
export const isOpeningFailure = (error: unknown): boolean => openingFailures.has(error as object)
