/** Tells from a call's failure whether its plan is out of date, and whether the call may be repeated. */
import { ContractError } from "../core/errors.ts"
import { serverFields } from "../driver/errorFields.ts"
import { isOpeningFailure, isUnstarted } from "../driver/sqlErrors.ts"
import { staleMarker } from "../plan/guards.ts"

export type Staleness =
  /** There is proof that no routine ran, so the call may be repeated. */
  | "refused"
  /** The plan may be at fault, but the statement may have run. */
  | "suspect"
  /** A value did not fit the plan, which a migration would also cause. */
  | "misfit"

/**
 * The innermost frame of `where` is a routine's, unless it is about the statement's own parameters, as it is with
 * `log_parameter_max_length_on_error`. In any language that frame names a parameter before it quotes anything.
 */
const isFromRoutine = (where: string | undefined): boolean => where !== undefined && !/^[^\n"«»]*\$\d/.test(where)

export const stalenessOf = (error: unknown): Staleness | undefined => {
  if (error instanceof ContractError) return error.reason === "TooManyRows" ? undefined : "misfit"
  const fields = serverFields(error)
  if (fields === undefined || isOpeningFailure(error)) return undefined
  const { code, message, position, routine, where } = fields
  const stale = isUnstarted(error) && !isFromRoutine(where) ? "refused" : "suspect"
  // A composite that no longer fits its type, or a prepared statement whose parameter has a type that was dropped.
  if (code === "22P02" && routine === "record_in") return stale
  if (routine === "getTypeInputInfo" || routine === "getBaseTypeAndTypmod") return stale
  if (isFromRoutine(where)) return undefined
  // A guard runs before the routine that it guards.
  if (routine === "boolin" && message.includes(staleMarker)) return "refused"
  if (code === "0A000" && routine === "RevalidateCachedQuery") return stale
  if (!code.startsWith("42") && code !== "3F000") return undefined
  // Only the parser gives a position in our statement.
  if (position === undefined) return ["42703", "42704", "42804", "42P13"].includes(code) ? "suspect" : undefined
  return code === "42501" ? "suspect" : stale
}
