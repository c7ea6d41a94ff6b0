/** What test databases are copies of, and when it must be made again. */
import * as Effect from "effect/Effect"
import { createHash } from "node:crypto"
import * as Path from "node:path"
import { type Migrations, readMigrations } from "../migrations/migrations.ts"
import type { Placeholders } from "../migrations/plan.ts"
import { type MigrationError, type Report, summarize } from "../migrations/report.ts"

export interface Original {
  readonly migrations: Migrations
  /** The same while the options are, whatever the files hold. */
  readonly project: string
  /** A new version of a project replaces the older ones. */
  readonly version: string
}

export const shortHash = (...parts: ReadonlyArray<unknown>): string =>
  createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 16)

export const readOriginal = Effect.fnUntraced(function* (
  from: ReadonlyArray<string>,
  placeholders: Placeholders | undefined
): Effect.fn.Return<Original, MigrationError> {
  const migrations = yield* readMigrations({ from, placeholders })
  const paths = from.map((path) => Path.resolve(path))
  // What a migration makes can depend on the date, as this month's partition does.
  const today = new Date().toISOString().slice(0, 10)
  return { migrations, project: shortHash(paths, placeholders ?? {}), version: shortHash(migrations.digest, today) }
})

export const logReport = (report: Report): Effect.Effect<void> =>
  Effect.forEach(summarize(report), (line) => Effect.logWarning(line), { discard: true })
