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

/** A few are each spelled out, for a terminal to make links of. Many are gathered by file. */
const showPlaces = (places: ReadonlyArray<Place>): string =>
  Array.from(
    groupBy(places, places.length <= 10 ? showPlace : ({ file }) => file),
    ([, group]) => `${group[0]!.file}:${[...new Set(group.map(({ line }) => line))].join(",")}`
  ).join(" ")

/** A line for each warning, and one for each reason to skip, with all its places. */
export const summarize = ({ skipped, warnings }: Pick<Report, "skipped" | "warnings">): ReadonlyArray<string> => [
  ...warnings.map((warning) => `warning: ${warning}`),
  ...Array.from(
    groupBy(skipped, ({ reason }) => reason),
    ([reason, places]) => `skipped ${showPlaces(places)}: ${reason}`
  )
]
