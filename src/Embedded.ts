/** PostgreSQL inside the process, on PGlite, which must be installed: `npm install @electric-sql/pglite`. */
import type { PgClient } from "@effect/sql-pg/PgClient"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import { servicesOf } from "./internal/connection/layers.ts"
import { withDataDirectory } from "./internal/embedded/dataDirectory.ts"
import { openPglite } from "./internal/embedded/pglite.ts"
import { pgliteClient } from "./internal/embedded/socket.ts"
import type { Database } from "./internal/backend/backend.ts"

/** This module, so that it can be imported by name like the others. */
export * as Embedded from "./Embedded.ts"

/** The options of `layer`. */
export interface Options {
  /** Where to keep the data, for one process at a time. Without it, the data is in memory. */
  readonly dataDir?: string | undefined
  /** Sends concurrent calls of one `STABLE` or `IMMUTABLE` function as one statement. */
  readonly gather?: boolean | undefined
}

/** Provides the same services as `Database.layerDsn`, on a database with one connection. */
export const layer = ({ dataDir, gather }: Options = {}): Layer.Layer<Database | PgClient | SqlClient, SqlError> =>
  Layer.effectContext(
    (dataDir === undefined ? openPglite() : withDataDirectory(dataDir, openPglite)).pipe(
      Effect.flatMap(pgliteClient),
      Effect.map((primary) => servicesOf({ primary, gather }, true))
    )
  )
