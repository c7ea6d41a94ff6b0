/** A fresh database for each test, with the project's migrations applied. */
import type { PgClient } from "@effect/sql-pg/PgClient"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Redacted from "effect/Redacted"
import type { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import type { Database } from "./internal/backend/backend.ts"
import type { MigrationError } from "./migrations/report.ts"
import { embeddedCopy } from "./testing/embedded.ts"
import { readOriginal } from "./testing/original.ts"
import { serverCopy } from "./testing/server.ts"

/** This module, so that it can be imported by name like the others. */
export * as Testing from "./Testing.ts"

/** The migrations could not be read or run. Its `message` has the file and line. */
export { MigrationError } from "./migrations/report.ts"

/** The options of `layer`. */
export interface Options {
  /** The migrations: whatever `simpycity generate --from` takes, relative to the current folder. */
  readonly from: string | ReadonlyArray<string>
  /** A server to make the database on, as a role with `CREATEDB`. Without it, the database is embedded. */
  readonly dsn?: string | Redacted.Redacted<string> | undefined
  /** The values of the migration tool's placeholders, and of psql's variables. */
  readonly placeholders?: Readonly<Record<string, string>> | undefined
  /** Sends concurrent calls of one `STABLE` or `IMMUTABLE` function as one statement. */
  readonly gather?: boolean | undefined
}

/**
 * Provides the same services as `Database.layerDsn`, on a new database for each build of the layer. The migrations are run
 * once and then copied, and the copy is dropped when the layer is released.
 */
export const layer = ({
  dsn,
  from,
  gather,
  placeholders
}: Options): Layer.Layer<Database | PgClient | SqlClient, SqlError | MigrationError> =>
  Layer.effectContext(
    Effect.flatMap(readOriginal([from ?? []].flat(), placeholders), (original) =>
      dsn === undefined ? embeddedCopy(original, gather) : serverCopy(original, dsn, gather)
    )
  )
