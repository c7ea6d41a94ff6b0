import { ContractError } from "../core/errors.ts"
import { staleMarker } from "../plan/guards.ts"
import { serverFields } from "../driver/errorFields.ts"

export type Staleness =
  /** The server refused the statement itself, so no routine ran and the call may be repeated. */
  | "refused"
  /** The plan may be at fault, but the statement may have run. */
  | "suspect"
  /** A value did not fit the plan, which a migration would also cause. */
  | "misfit"

/** An error from inside a routine has a call stack, and only the parser gives a position in our statement. */
export const stalenessOf = (error: unknown): Staleness | undefined => {
  if (error instanceof ContractError) return error.reason === "TooManyRows" ? undefined : "misfit"
  const fields = serverFields(error)
  if (fields === undefined) return undefined
  const { code, message, position, routine, where } = fields
  if (code === "22P02" && routine === "record_in")
    return /\$\d/.test(where ?? "") && !where?.includes("\n") ? "refused" : "suspect"
  // A prepared statement whose parameter has a type that was dropped.
  if (routine === "getTypeInputInfo" || routine === "getBaseTypeAndTypmod")
    return where?.includes("\n") ? "suspect" : "refused"
  if (where !== undefined) return undefined
  if (message.includes(staleMarker) || (code === "0A000" && routine === "RevalidateCachedQuery")) return "refused"
  if (!code.startsWith("42") && code !== "3F000") return undefined
  if (position === undefined) return ["42703", "42704", "42804", "42P13"].includes(code) ? "suspect" : undefined
  return code === "42501" ? "suspect" : "refused"
}
