/** Turns what the driver fails with into a `PostgresError`, with secrets hidden. */
import * as Predicate from "effect/Predicate"
import { isSqlError, type SqlError } from "effect/sql/SqlError"
import { ContractError, isPostgresError, PostgresError, withoutStack } from "../core/errors.ts"
import { type ServerFields, serverFields } from "../driver/errorFields.ts"
import { serverError, unwrapRefusal } from "../driver/sqlErrors.ts"
import { conditionOfCode } from "../text/conditions.ts"
import { exceptionName, parseAncestry } from "../text/exceptions.ts"
import { type Scrub, showAll } from "./secrets.ts"

/** What matching needs of the server's report, and an error must not show. */
const hidden = new WeakMap<PostgresError, Pick<ServerFields, "message" | "dataType">>()

/** The ancestors that `exceptable.raise` sent with the error. */
export const ancestryOf = (error: PostgresError): ReadonlyArray<string> | undefined =>
  parseAncestry(hidden.get(error)?.dataType)

/** The message with its secrets, since one may happen to be part of a template's literal text. */
export const raisedMessageOf = (error: PostgresError): string => (hidden.get(error) ?? error).message

const isJson = (text: string): boolean => {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

/** JSON is an error's data, so it stays JSON, and its keys and numbers stay as they were written. */
const scrubDetail = (detail: string, scrub: Scrub): string => {
  if (scrub === showAll) return detail
  if (!isJson(detail)) return scrub(detail)
  return detail.replace(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?/g, (whole, literal: string, colon?: string) =>
    colon === undefined ? JSON.stringify(scrub(JSON.parse(literal) as string)) : whole
  )
}

/** For a plain `sql` query, whose error stays a `SqlError`. */
export const scrubSqlError = (error: SqlError, scrub: Scrub): SqlError => {
  const fields = scrub === showAll ? undefined : serverFields(error)
  if (fields === undefined) return error
  const { detail, hint, internalQuery, message, where } = fields
  return serverError({
    ...fields,
    message: scrub(message),
    detail: detail && scrubDetail(detail, scrub),
    hint: hint && scrub(hint),
    where: where && scrub(where),
    internalQuery: internalQuery && scrub(internalQuery)
  })
}

export const postgresError = (fields: ServerFields, scrub: Scrub = showAll): PostgresError => {
  const exception = exceptionName(fields.message)
  const prefix = exception === undefined ? "" : `${exception}::`
  const { code, column, constraint, detail, hint, schema, table, where } = fields
  const properties: { code: string; message: string; [field: string]: string } = {
    code,
    message: prefix + scrub(fields.message.slice(prefix.length))
  }
  const keep = (field: string, value: string | undefined): void =>
    void (value !== undefined && (properties[field] = value))
  keep("condition", conditionOfCode.get(code))
  keep("detail", detail && scrubDetail(detail, scrub))
  keep("hint", hint && scrub(hint))
  keep("where", where && scrub(where))
  keep("schema", schema)
  keep("table", table)
  keep("column", column)
  keep("constraint", constraint)
  keep("exception", exception)
  const error = withoutStack(() => new PostgresError(properties))
  if (fields.dataType !== undefined || scrub !== showAll) hidden.set(error, fields)
  return error
}

/** The driver reports a row over its limit as a lost connection. */
const oversizedRow = ({ reason }: SqlError): ContractError | undefined => {
  const limit =
    reason.cause instanceof Error ? /exceeds maxMessageSize (\d+)/.exec(reason.cause.message)?.[1] : undefined
  if (limit === undefined) return undefined
  return new ContractError({
    reason: "Result",
    message: `A row is larger than the limit of ${limit} bytes (maxMessageSize)`
  })
}

/** Leaves as a `SqlError` only what is about the connection, and no secret in what is not. */
export const classify = <E>(error: E, scrub: Scrub = showAll): E | PostgresError | ContractError => {
  if (isPostgresError(error) && scrub !== showAll) {
    const again = postgresError({ ...(error as object), code: error.code, message: error.message }, scrub)
    hidden.set(again, hidden.get(error) ?? error)
    return again
  }
  if (!isSqlError(error)) return error
  const fields = serverFields(error)
  return fields === undefined ? (oversizedRow(error) ?? unwrapRefusal(error)) : postgresError(fields, scrub)
}

/** Of a `SqlError`, a `PostgresError` or a declared error. */
export const sqlStateOf = (error: unknown): string | undefined => {
  const source = Predicate.hasProperty(error, "cause") && isPostgresError(error.cause) ? error.cause : error
  return isPostgresError(source) ? source.code : serverFields(source)?.code
}
