/** Runs one statement, mends what keeps it from running here, or skips it with a reason. */
import { explain, refuse } from "../../internal/core/refusal.ts"
import { showPlace } from "../report.ts"
import { forOwnDefinitions, giveWay } from "../standIns/ownDefinitions.ts"
import { standInForSupabase } from "../standIns/platform.ts"
import { attempt } from "./attempt.ts"
import { inThisDatabase, reasonNotToRun } from "./confinement.ts"
import type { Load } from "./load.ts"
import { forgetLosses, isUndefined, skipForExtension, standInForExtension, uncheckBody } from "./missingExtensions.ts"
import { forOlderVersions } from "./olderVersions.ts"
import { type Remedy, remedies } from "./remedies.ts"
import { type Rows, ServerError } from "./session.ts"
import { changesRows, type Statement } from "./statement.ts"

const allRemedies: ReadonlyArray<Remedy> = [
  ...forOwnDefinitions,
  ...remedies,
  standInForExtension,
  standInForSupabase,
  ...forOlderVersions,
  uncheckBody,
  skipForExtension
]

const stop = ({ place, text }: Statement, thrown: unknown, hint = ""): never => {
  const position = thrown instanceof ServerError ? (thrown.position ?? 1) : 1
  // The server counts characters, not UTF-16 units.
  const lines = [...text].slice(0, position - 1).filter((char) => char === "\n").length
  return refuse(`${showPlace(place(lines))}: ${explain(thrown)}${hint}`)
}

/** `tried` keeps a remedy from being tried twice on the same failure. */
const runMending = async (load: Load, given: Statement, tried: Set<string>): Promise<Rows | string> => {
  const statement = inThisDatabase(given, load.database)
  const reason = reasonNotToRun(statement)
  if (reason !== undefined) return reason
  const outcome = await attempt(load.session, statement).catch((thrown: unknown) => stop(statement, thrown))
  if (!(outcome instanceof ServerError)) return outcome
  for (const [i, remedy] of allRemedies.entries()) {
    const key = `${i} ${outcome.message} ${statement.text}`
    const mended = tried.has(key) ? undefined : await remedy(statement, outcome, load)
    if (mended !== undefined) return typeof mended === "string" ? mended : runMending(load, mended, tried.add(key))
  }
  const unseen = isUndefined(outcome) ? load.unseen : undefined
  return stop(statement, outcome, unseen && `. If ${unseen} makes it, generate from a server, with --dsn`)
}

/** Gives no rows for a statement that was skipped. */
export const runStatement = async (load: Load, statement: Statement): Promise<Rows | undefined> => {
  await giveWay(load, statement)
  const outcome = await runMending(load, statement, new Set())
  forgetLosses(load, statement, typeof outcome !== "string")
  if (typeof outcome !== "string") return outcome
  load.skip(statement.place(0), outcome)
  if (changesRows(statement)) load.skippedRows ??= statement.place(0)
  return undefined
}
