/** What a run says of what it left out. */
import { count } from "../generator/emit/syntax.ts"
import type { Generated } from "../generator/generate.ts"
import { groupBy } from "../internal/core/records.ts"

const shown = 3

/** A line for each, or with `grouped` one for each reason: a real schema has triggers by the hundred. */
export const skippedLines = (skipped: Generated["skipped"], grouped: boolean): ReadonlyArray<string> =>
  [...groupBy(skipped, ({ kinds, reason, subject }) => `${kinds} ${grouped ? reason : subject}`).values()].map(
    (group) => {
      const subjects = group.slice(0, shown).map(({ subject }) => subject)
      const more = group.length > shown ? ` and ${group.length - shown} more` : ""
      const { kinds, reason } = group[0]!
      const why = group.length > 1 ? reason.replace(/^it /, "each ") : reason
      return `skipped ${kinds ? `the ${kinds} of ` : ""}${subjects.join(", ")}${more}: ${why}`
    }
  )

export const failureLines = (failures: Generated["failures"]): ReadonlyArray<string> => {
  if (failures === undefined) return []
  const { typed, untyped } = failures
  const advice = untyped.length === 0 ? "" : ". Those arrive as PostgresError until @throws declares them:"
  return [
    `${count(typed, "failure")} typed, ${untyped.length} not typed${advice}`,
    ...untyped.map(({ reason, routine }) => `  ${routine}: ${reason}`)
  ]
}
