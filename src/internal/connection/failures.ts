/** Why a login failed, and the `SqlError` that says so. */
import {
  AuthenticationError,
  AuthorizationError,
  ConnectionError,
  SqlError,
  SqlSyntaxError,
  UnknownError
} from "effect/sql/SqlError"
import { conditionOfCode } from "../text/conditions.ts"
import { strayAtAdvice } from "../text/dsn.ts"
import type { Report } from "./messages.ts"

export const connectionError = (message: string, cause: unknown = new Error(message)): SqlError =>
  new SqlError({ reason: new ConnectionError({ cause, message, operation: "connect" }) })

/** The server's error, with its fields. */
export class Rejection extends Error {
  declare readonly code?: string
  declare readonly detail?: string
  declare readonly hint?: string

  constructor(report: Report) {
    super(report.message)
    Object.assign(this, report)
  }
}

/** We cannot, or will not, log in the way that the server asks. */
export class AuthenticationFailure extends Error {}

export interface Failure {
  readonly server: string
  readonly error: Error
}

const cannotConnectNow = "57P03"

/** As for libpq, a server that is up and turns the user away is the last one tried. */
export const isFinal = (error: Error): boolean =>
  error instanceof AuthenticationFailure || (error instanceof Rejection && error.code !== cannotConnectNow)

/** As the driver would classify it. */
const reasonFor = (error: Error) => {
  const code = error instanceof Rejection ? (error.code ?? "") : "28"
  if (!isFinal(error) || code.startsWith("08")) return ConnectionError
  if (code.startsWith("28")) return AuthenticationError
  return code === "42501" ? AuthorizationError : code.startsWith("42") ? SqlSyntaxError : UnknownError
}

/** The SQLSTATE with its name, which tell the reason in any language, or the system's code. */
const codeOf = ({ code = "" }: { readonly code?: string | undefined; readonly message: string }): string =>
  `${code} ${conditionOfCode.get(code) ?? ""}`.trim()

const unknownAuthority = /SELF_SIGNED_CERT|UNABLE_TO_GET_ISSUER_CERT|UNABLE_TO_VERIFY_LEAF/

const explain = (error: Error): string => {
  // Node tries each address of a name, and has no message for the whole.
  if (error instanceof AggregateError) return error.errors.map(explain).join(", ")
  if (unknownAuthority.test(codeOf(error))) return `${error.message}. Set sslrootcert to its authority's certificate`
  if (!(error instanceof Rejection)) return error.message
  return [`${error.message} (${codeOf(error)})`, error.detail, error.hint].filter(Boolean).join(". ")
}

export const withheldDetails = `the URL has a stray @, so the details may hold part of the password and are left out. ${strayAtAdvice}`

export const loginError = (failures: ReadonlyArray<Failure>, withheld: boolean): SqlError => {
  const { error } = failures.at(-1)!
  const lines = [...new Set(failures.map((failure) => `${failure.server}: ${explain(failure.error)}`))]
  const message = withheld
    ? `Could not connect (${codeOf(error) || "no code"}): ${withheldDetails}`
    : `Could not connect to ${lines.join("\nnor to ")}`
  const Reason = reasonFor(error)
  return new SqlError({
    reason: new Reason({ cause: withheld ? new Error(message) : error, message, operation: "connect" })
  })
}
