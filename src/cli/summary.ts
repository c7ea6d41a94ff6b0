/** What a run says of what it left out. */
import { count } from "../generator/emit/syntax.ts"
import type { Generated } from "../generator/generate.ts"
import { groupBy } from "../internal/core/records.ts"

const shown = 3

/** A line for each, or with `grouped` one for each reason: a real schema has triggers by the hundred. */
export const skippedLines = (skipped: Generated["skipped"], grouped: boolean): ReadonlyArray<string> =>
  [...groupBy(skipped, ({ reason, subject }) => (grouped ? reason : subject)).values()].map((group) => {
    const subjects = group.slice(0, shown).map(({ subject }) => subject)
    const more = group.length > shown ? ` and ${group.length - shown} more` : ""
    return `skipped ${subjects.join(", ")}${more}: ${group[0]!.reason}`
  })

export const failureLines = (failures: Generated["failures"]): ReadonlyArray<string> => {
  if (failures === undefined) return []
  const { typed, untyped } = failures
  const advice = untyped.length === 0 ? "" : ". Those arrive as PostgresError until @throws declares them:"
  return [
    `${count(typed, "failure")} typed, ${untyped.length} not typed${advice}`,
    ...untyped.map(({ reason, routine }) => `  ${routine}: ${reason}`)
  ]
}
