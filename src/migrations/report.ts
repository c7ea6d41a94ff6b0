/** What a load tells its caller. */
import * as Data from "effect/Data"
import { groupBy } from "../internal/core/records.ts"
import { explain } from "../internal/core/refusal.ts"

/** Anything that stops a load, as one line for the user. */
export class MigrationError extends Data.TaggedError("MigrationError")<{ readonly message: string }> {}

export const migrationError = (thrown: unknown): MigrationError => new MigrationError({ message: explain(thrown) })

export interface Place {
  readonly file: string
  readonly line: number
}

export const showPlace = ({ file, line }: Place): string => `${file}:${line}`

export interface Skipped extends Place {
  readonly reason: string
}

export interface Report {
  readonly skipped: ReadonlyArray<Skipped>
  readonly warnings: ReadonlyArray<string>
  /** The schemas that are only stood in for, and so are not to be generated. */
  readonly standIns: ReadonlyArray<string>
  /** The schemas that hold the project's own routines. */
  readonly schemas: ReadonlyArray<string>
  readonly extensions: ReadonlyArray<string>
  /** What the migrations set for the database. A copy of the database does not inherit these. */
  readonly settings: Readonly<Record<string, string>>
}

export interface Progress {
  readonly done: number
  readonly total: number
  readonly file: string
}

/** Three or more lines in a row are a range. */
const showLines = (lines: ReadonlyArray<number>): string => {
  const runs: Array<Array<number>> = []
  for (const line of new Set(lines)) {
    if (runs.at(-1)?.at(-1) === line - 1) runs.at(-1)!.push(line)
    else runs.push([line])
  }
  return runs.map((run) => (run.length < 3 ? run.join(",") : `${run[0]}-${run.at(-1)}`)).join(",")
}

/** A few are each spelled out, for a terminal to make links of. Many are gathered by file. */
const showPlaces = (places: ReadonlyArray<Place>): string =>
  Array.from(
    groupBy(places, places.length <= 10 ? showPlace : ({ file }) => file),
    ([, group]) => `${group[0]!.file}:${showLines(group.map(({ line }) => line))}`
  ).join(" ")

/** A line for each warning, and one for each reason to skip, with all its places. */
export const summarize = ({ skipped, warnings }: Pick<Report, "skipped" | "warnings">): ReadonlyArray<string> => [
  ...warnings.map((warning) => `warning: ${warning}`),
  ...Array.from(
    groupBy(skipped, ({ reason }) => reason),
    ([reason, places]) => `skipped ${showPlaces(places)}: ${reason}`
  )
]
